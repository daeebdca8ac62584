package kubecheck

import (
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/core/finding"
)

// These annotations came before the fields seccompProfile and appArmorProfile. The server still checks them.
const (
	podSeccompKey   = "seccomp.security.alpha.kubernetes.io/pod"
	seccompPrefix   = "container.seccomp.security.alpha.kubernetes.io/"
	appArmorPrefix  = "container.apparmor.security.beta.kubernetes.io/"
	runtimeDefault  = "runtime/default"
	dockerDefault   = "docker/default"
	unconfined      = "unconfined"
	localhostPrefix = "localhost/"
)

// podAnnotations checks the values of the annotations that mean something to the API server.
func (c *checker) podAnnotations(path finding.Path, pod *corev1.PodTemplateSpec) {
	for _, key := range slices.Sorted(maps.Keys(pod.Annotations)) {
		value := pod.Annotations[key]
		switch {
		case key == corev1.MirrorPodAnnotationKey && pod.Spec.NodeName == "":
			c.forbidden(path.Child(key), "without nodeName")
		case key == corev1.PodDeletionCost:
			c.deletionCost(path.Child(key), value)
		case key == corev1.TolerationsAnnotationKey && value != "":
			c.tolerationsAnnotation(path.Child(key), value)
		case key == podSeccompKey:
			c.seccompAnnotation(path.Child(key), value, valueOf(pod.Spec.SecurityContext).SeccompProfile)
		case strings.HasPrefix(key, seccompPrefix):
			container := valueOf(containerNamed(&pod.Spec, strings.TrimPrefix(key, seccompPrefix)))
			c.seccompAnnotation(path.Child(key), value, valueOf(container.SecurityContext).SeccompProfile)
		case strings.HasPrefix(key, appArmorPrefix):
			c.appArmorAnnotation(path.Child(key), value, &pod.Spec, strings.TrimPrefix(key, appArmorPrefix))
		}
	}
}

func (c *checker) deletionCost(path finding.Path, value string) {
	_, err := strconv.ParseInt(value, 10, 32)
	isPadded := value != "0" && strings.IndexAny(value, "+0") == 0
	if err != nil || isPadded {
		c.invalid(path, value, "write a whole number that fits in 32 bits, with no leading '+' or zero")
	}
}

func (c *checker) tolerationsAnnotation(path finding.Path, value string) {
	const hint = "use the pod's field tolerations instead"
	var tolerations []corev1.Toleration
	if err := json.Unmarshal([]byte(value), &tolerations); err != nil {
		c.refuse(path, "is not a JSON list of tolerations", hint)
	}
	// No path leads into the text, so its faults are reported on the annotation.
	inner := newChecker()
	effects := publishedFields[fieldID{"Toleration", "effect"}].values
	for i, toleration := range tolerations {
		at := item(nil, i)
		if toleration.Effect != "" {
			inner.enum(at.Child("effect"), string(toleration.Effect), effects...)
		}
		inner.toleration(at, &toleration)
	}
	if len(inner.findings) > 0 {
		c.refuse(path, "is not valid: "+inner.findings[0].Message, hint)
	}
}

func (c *checker) seccompAnnotation(path finding.Path, value string, field *corev1.SeccompProfile) {
	if file, isLocal := strings.CutPrefix(value, localhostPrefix); isLocal {
		c.relativePath(path, file)
	} else {
		c.enum(path, value, runtimeDefault, dockerDefault, unconfined, localhostPrefix+"FILE")
	}
	if value == dockerDefault {
		value = runtimeDefault
	}
	if field != nil {
		c.sameProfile(path, value, string(field.Type), field.LocalhostProfile)
	}
}

func (c *checker) appArmorAnnotation(path finding.Path, value string, spec *corev1.PodSpec, name string) {
	container := containerNamed(spec, name)
	if container == nil {
		c.refuse(path, "names no container of the pod", "end the key with a container's name")
		return
	}
	if value != "" && !strings.HasPrefix(value, localhostPrefix) {
		c.enum(path, value, runtimeDefault, unconfined, localhostPrefix+"PROFILE")
	}
	field := valueOf(container.SecurityContext).AppArmorProfile
	if field == nil {
		field = valueOf(spec.SecurityContext).AppArmorProfile
	}
	if field != nil {
		c.sameProfile(path, value, string(field.Type), field.LocalhostProfile)
	}
}

// sameProfile demands that an annotation names the profile that a security context names.
func (c *checker) sameProfile(path finding.Path, annotation, profileType string, localhostProfile *string) {
	spellings := map[string]string{
		"RuntimeDefault": runtimeDefault,
		"Unconfined":     unconfined,
		"Localhost":      localhostPrefix + valueOf(localhostProfile),
	}
	if want, ok := spellings[profileType]; ok && annotation != want {
		c.refuse(path, "contradicts the profile in securityContext", "remove it, or set it to "+finding.Quote(want))
	}
}
