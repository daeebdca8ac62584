package kubecheck

import corev1 "k8s.io/api/core/v1"

// volumeClaim checks a PersistentVolumeClaim.
func (c *checker) volumeClaim(_ *corev1.PersistentVolumeClaim) {}
