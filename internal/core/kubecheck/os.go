package kubecheck

import (
	"regexp"
	"strings"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/core/finding"
)

const (
	maxCredentialSpec = 64 << 10
	maxWindowsDomain  = 255
	maxWindowsUser    = 104
	maxNetBIOSName    = 15
)

var controlCharacter = regexp.MustCompile(`[[:cntrl:]]`)

// operatingSystem refuses the fields that mean nothing on the system that a pod names.
func (c *checker) operatingSystem(path finding.Path, spec *corev1.PodSpec) {
	switch valueOf(spec.OS).Name {
	case corev1.Linux:
		c.linuxPod(path, spec)
	case corev1.Windows:
		c.windowsPod(path, spec)
	}
	c.hostProcesses(path, spec)
}

func (c *checker) linuxPod(path finding.Path, spec *corev1.PodSpec) {
	const condition = "in a Linux pod"
	if valueOf(spec.SecurityContext).WindowsOptions != nil {
		c.forbidden(path.Child("securityContext", "windowsOptions"), condition)
	}
	for at, container := range allContainers(path, spec) {
		if valueOf(container.SecurityContext).WindowsOptions != nil {
			c.forbidden(at.Child("securityContext", "windowsOptions"), condition)
		}
	}
}

func (c *checker) windowsPod(path finding.Path, spec *corev1.PodSpec) {
	const condition = "in a Windows pod"
	c.forbiddenFields(path, choices{
		"hostIPC":               spec.HostIPC,
		"hostPID":               spec.HostPID,
		"hostUsers":             spec.HostUsers != nil,
		"resources":             spec.Resources != nil,
		"shareProcessNamespace": spec.ShareProcessNamespace != nil,
	}, condition)
	pod := valueOf(spec.SecurityContext)
	c.forbiddenFields(path.Child("securityContext"), choices{
		"appArmorProfile":          pod.AppArmorProfile != nil,
		"fsGroup":                  pod.FSGroup != nil,
		"fsGroupChangePolicy":      pod.FSGroupChangePolicy != nil,
		"runAsGroup":               pod.RunAsGroup != nil,
		"runAsUser":                pod.RunAsUser != nil,
		"seLinuxChangePolicy":      pod.SELinuxChangePolicy != nil,
		"seLinuxOptions":           pod.SELinuxOptions != nil,
		"seccompProfile":           pod.SeccompProfile != nil,
		"supplementalGroups":       len(pod.SupplementalGroups) > 0,
		"supplementalGroupsPolicy": pod.SupplementalGroupsPolicy != nil,
		"sysctls":                  len(pod.Sysctls) > 0,
	}, condition)
	for at, container := range allContainers(path, spec) {
		security := valueOf(container.SecurityContext)
		c.forbiddenFields(at.Child("securityContext"), choices{
			"allowPrivilegeEscalation": security.AllowPrivilegeEscalation != nil,
			"appArmorProfile":          security.AppArmorProfile != nil,
			"capabilities":             security.Capabilities != nil,
			"privileged":               security.Privileged != nil,
			"procMount":                security.ProcMount != nil,
			"readOnlyRootFilesystem":   security.ReadOnlyRootFilesystem != nil,
			"runAsGroup":               security.RunAsGroup != nil,
			"runAsUser":                security.RunAsUser != nil,
			"seLinuxOptions":           security.SELinuxOptions != nil,
			"seccompProfile":           security.SeccompProfile != nil,
		}, condition)
	}
}

// hostProcesses demands that all of a pod's containers are Windows host processes, on the node's network, or none.
func (c *checker) hostProcesses(path finding.Path, spec *corev1.PodSpec) {
	field := finding.Path{"securityContext", "windowsOptions", "hostProcess"}
	ofPod := valueOf(valueOf(spec.SecurityContext).WindowsOptions).HostProcess
	var settings []finding.Path
	if valueOf(ofPod) {
		settings = append(settings, path.Child(field...))
	}
	for at, container := range allContainers(path, spec) {
		own := valueOf(valueOf(container.SecurityContext).WindowsOptions).HostProcess
		if own != nil && ofPod != nil && *own != *ofPod {
			c.refuse(at.Child(field...), "contradicts the pod's hostProcess", "remove one of the two")
		}
		if valueOf(own) {
			settings = append(settings, at.Child(field...))
		}
	}
	switch {
	case len(settings) == 0:
	case !valueOf(ofPod) && len(settings) < len(spec.InitContainers)+len(spec.Containers):
		c.refuse(settings[0], "must be true for all containers or none", "set it in the pod's securityContext instead")
	case !spec.HostNetwork:
		c.refuse(settings[0], "needs the node's network", "give the pod 'hostNetwork: true'")
	}
}

func (c *checker) windowsOptions(path finding.Path, options *corev1.WindowsSecurityContextOptions) {
	if options == nil {
		return
	}
	if name := options.GMSACredentialSpecName; name != nil {
		c.text(path.Child("gmsaCredentialSpecName"), *name, dnsSubdomain)
	}
	if spec := options.GMSACredentialSpec; spec != nil {
		if *spec == "" {
			c.refuse(path.Child("gmsaCredentialSpec"), "cannot be empty", "remove it")
		}
		c.sizeLimit(path.Child("gmsaCredentialSpec"), len(*spec), maxCredentialSpec, "bytes")
	}
	if name := options.RunAsUserName; name != nil && !isWindowsAccount(*name) {
		c.invalid(path.Child("runAsUserName"), *name, `write USER or DOMAIN\USER, as Windows spells them`)
	}
}

func isWindowsAccount(name string) bool {
	if controlCharacter.MatchString(name) {
		return false
	}
	domain, user, hasDomain := strings.Cut(name, `\`)
	if !hasDomain {
		return isWindowsUser(name)
	}
	return isWindowsDomain(domain) && isWindowsUser(user)
}

func isWindowsUser(name string) bool {
	return len(name) <= maxWindowsUser && strings.Trim(name, ". ") != "" && !strings.ContainsAny(name, `"/\:;|=,+*?<>@[]`)
}

// isWindowsDomain accepts a NetBIOS name, or a DNS name in either case.
func isWindowsDomain(name string) bool {
	if name == "" || name[0] == '.' || len(name) > maxWindowsDomain || strings.ContainsAny(name, `/:*?"<>|`) {
		return false
	}
	if len([]rune(name)) <= maxNetBIOSName {
		return true
	}
	for label := range strings.SplitSeq(strings.ToLower(name), ".") {
		if len(dnsLabel.faults(label)) > 0 {
			return false
		}
	}
	return true
}
