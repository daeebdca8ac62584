package kube

import (
	"context"
	"fmt"
	"os"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	eventsv1 "k8s.io/api/events/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
)

// These stay within what the API server accepts in an Event.
const (
	maxMessageLength  = 1000
	maxInstanceLength = 128
)

// Eventf records an Event in the background. It cuts a message that is too long.
func (c *Cluster) Eventf(about runtime.Object, eventType, reason, format string, args ...any) {
	message := TruncateMessage(fmt.Sprintf(format, args...))
	c.Events.Eventf(about, nil, eventType, reason, reason, "%s", message)
}

// EventOnce records a normal Event, unless any replica has recorded one for this ReplicaSet and reason. The Event's
// name is made from both, so the API server refuses a second for as long as it keeps the first.
func (c *Cluster) EventOnce(ctx context.Context, rs *appsv1.ReplicaSet, reason, message string) error {
	hostname, _ := os.Hostname() // The Event is valid without it.
	event := &eventsv1.Event{
		ObjectMeta:          metav1.ObjectMeta{Name: strings.ToLower(reason) + "." + string(rs.UID)},
		EventTime:           metav1.NowMicro(),
		ReportingController: apis.ServerName,
		ReportingInstance:   truncate(apis.ServerName+"-"+hostname, maxInstanceLength),
		Type:                corev1.EventTypeNormal,
		Action:              reason,
		Reason:              reason,
		Note:                TruncateMessage(message),
		Regarding: corev1.ObjectReference{
			APIVersion: replicaSetKind.GroupVersion().String(),
			Kind:       replicaSetKind.Kind,
			Namespace:  rs.Namespace,
			Name:       rs.Name,
			UID:        rs.UID,
		},
	}
	_, err := c.EventsV1().Events(rs.Namespace).Create(ctx, event, metav1.CreateOptions{})
	return client.IgnoreAlreadyExists(err)
}

// TruncateMessage cuts text to the length of an Event's message.
func TruncateMessage(text string) string { return truncate(text, maxMessageLength) }

func truncate(text string, maxBytes int) string {
	return strings.ToValidUTF8(text[:min(len(text), maxBytes)], "")
}
