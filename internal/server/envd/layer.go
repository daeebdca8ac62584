package envd

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"path"
	"slices"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

// Checkpoint streams what a pod's main container has changed in its files. Its processes are stopped until the stream
// ends or is closed. Only a whole layer ends in io.EOF. An unarmed daemon refuses, since it may still lack its files.
func (a *Armer) Checkpoint(ctx context.Context, pod *corev1.Pod, withClaims bool) (io.ReadCloser, error) {
	if err := a.canReach(pod); err != nil {
		return nil, err
	}
	layer, err := a.channelTo(pod).checkpoint(ctx, apis.CheckpointRequest{Volumes: VolumesOf(pod, withClaims)})
	if err != nil {
		return nil, fmt.Errorf("taking a checkpoint of pod %s: %w", pod.Name, err)
	}
	return layer, nil
}

// Restore gives a layer to a pod's main container, whose commands then start afresh. It reads nothing from the body if
// the container has that layer already. Otherwise, an armed daemon refuses with ErrArmed.
func (a *Armer) Restore(ctx context.Context, pod *corev1.Pod, layer apis.Layer, body io.Reader, withClaims bool) error {
	if err := a.canReach(pod); err != nil {
		return err
	}
	request := apis.RestoreRequest{Digest: layer.Digest, Size: layer.Size, Volumes: VolumesOf(pod, withClaims)}
	if err := a.channelTo(pod).restore(ctx, request, body); err != nil {
		return fmt.Errorf("restoring the files of pod %s: %w", pod.Name, err)
	}
	return nil
}

// VolumesOf returns where a pod's main container mounts the volumes that belong in a checkpoint. It reads the pod,
// because a stub or another webhook may have added volumes that the template does not know.
func VolumesOf(pod *corev1.Pod, withClaims bool) []string {
	isTaken := map[string]bool{}
	for _, volume := range pod.Spec.Volumes {
		endsWithPod := volume.EmptyDir != nil || volume.Ephemeral != nil
		isTaken[volume.Name] = endsWithPod || withClaims && volume.PersistentVolumeClaim != nil
	}
	var paths []string
	for _, mount := range manifest.TypedMainContainer(&pod.Spec).VolumeMounts {
		// Nothing could be restored to a read-only mount. The one that brings sandbox-init is among them.
		if isTaken[mount.Name] && !mount.ReadOnly {
			paths = append(paths, path.Join("/", mount.MountPath))
		}
	}
	slices.Sort(paths)
	return paths
}

func (c channel) checkpoint(ctx context.Context, request apis.CheckpointRequest) (io.ReadCloser, error) {
	var layer io.ReadCloser
	body := manifest.JSON(request)
	err := c.signed(ctx, apis.ActionCheckpoint, body, func(conn connection, header http.Header) error {
		const route = apis.ControlPrefix + apis.ActionCheckpoint
		post, err := conn.newRequest(ctx, http.MethodPost, route, header, bytes.NewReader(body))
		if err != nil {
			return err
		}
		post.Close = true
		response, err := conn.do(post) //nolint:bodyclose // The layer's reader closes it.
		if err == nil {
			layer = layerReader{response}
		}
		return err
	})
	return layer, err
}

// layerReader reads a checkpoint, and takes its end for an error unless the daemon says that it is whole.
type layerReader struct {
	response *http.Response
}

func (r layerReader) Read(p []byte) (int, error) {
	n, err := r.response.Body.Read(p)
	if err == nil {
		return n, nil
	}
	if !errors.Is(err, io.EOF) {
		// A reader further on could take a wrapped io.ErrUnexpectedEOF for a short last block.
		return n, errors.New("the checkpoint was cut short: " + err.Error())
	}
	if result := r.response.Trailer.Get(apis.ControlResultTrailer); result != apis.ControlResultOK {
		return n, fmt.Errorf("the daemon did not finish the checkpoint: %q", result)
	}
	return n, io.EOF
}

func (r layerReader) Close() error { return r.response.Body.Close() }

func (c channel) restore(ctx context.Context, request apis.RestoreRequest, layer io.Reader) error {
	signed := manifest.JSON(request)
	return c.signed(ctx, apis.ActionRestore, signed, func(conn connection, header http.Header) error {
		header.Set(apis.ControlRequestHeader, base64.StdEncoding.EncodeToString(signed))
		header.Set("Content-Type", "application/octet-stream")
		// The layer stays unread until the daemon asks for it, so a call that loses the nonce can start again.
		header.Set("Expect", "100-continue")
		const route = apis.ControlPrefix + apis.ActionRestore
		post, err := conn.newRequest(ctx, http.MethodPost, route, header, io.NopCloser(layer))
		if err != nil {
			return err
		}
		post.ContentLength = request.Size
		post.Close = true
		response, err := conn.do(post)
		if err != nil {
			return err
		}
		return response.Body.Close()
	})
}
