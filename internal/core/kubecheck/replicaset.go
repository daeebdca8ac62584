package kubecheck

import appsv1 "k8s.io/api/apps/v1"

func (c *checker) replicaSet(rs *appsv1.ReplicaSet) {
	c.volumes(podSpecPath, &rs.Spec.Template.Spec)
	c.scheduling(podSpecPath, &rs.Spec.Template)
}
