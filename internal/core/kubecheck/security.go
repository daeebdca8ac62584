package kubecheck

import (
	"math"
	"regexp"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/component-helpers/node/util/sysctl"

	"helm-sandbox/internal/core/finding"
)

const (
	maxSysctlName      = 253
	maxAppArmorProfile = 4095
)

// sysctlName matches words that single dots or slashes join.
var sysctlName = regexp.MustCompile(`^[a-z0-9]+(([-_]+|[./])[a-z0-9]+)*$`)

func (c *checker) podSecurityContext(path finding.Path, spec *corev1.PodSpec) {
	security := spec.SecurityContext
	if security == nil {
		return
	}
	c.userOrGroup(path.Child("runAsUser"), valueOf(security.RunAsUser))
	c.userOrGroup(path.Child("runAsGroup"), valueOf(security.RunAsGroup))
	c.userOrGroup(path.Child("fsGroup"), valueOf(security.FSGroup))
	for i, group := range security.SupplementalGroups {
		c.userOrGroup(item(path.Child("supplementalGroups"), i), group)
	}
	c.sysctls(path.Child("sysctls"), spec)
	c.seccompProfile(path.Child("seccompProfile"), security.SeccompProfile)
	c.appArmorProfile(path.Child("appArmorProfile"), security.AppArmorProfile)
	c.windowsOptions(path.Child("windowsOptions"), security.WindowsOptions)
}

func (c *checker) containerSecurityContext(path finding.Path, security *corev1.SecurityContext, spec *corev1.PodSpec) {
	if security == nil {
		return
	}
	c.userOrGroup(path.Child("runAsUser"), valueOf(security.RunAsUser))
	c.userOrGroup(path.Child("runAsGroup"), valueOf(security.RunAsGroup))
	if valueOf(security.ProcMount) == corev1.UnmaskedProcMount && !hasOwnUsers(spec) {
		c.refuse(path.Child("procMount"), "can be Unmasked only in a user namespace", "give the pod 'hostUsers: false'")
	}
	if security.AllowPrivilegeEscalation != nil && !*security.AllowPrivilegeEscalation {
		const condition = "when allowPrivilegeEscalation is false"
		if valueOf(security.Privileged) {
			c.forbidden(path.Child("privileged"), condition)
		}
		if i := slices.Index(valueOf(security.Capabilities).Add, "CAP_SYS_ADMIN"); i >= 0 {
			c.refuse(item(path.Child("capabilities", "add"), i), "cannot be CAP_SYS_ADMIN "+condition, "remove it")
		}
	}
	c.seccompProfile(path.Child("seccompProfile"), security.SeccompProfile)
	c.appArmorProfile(path.Child("appArmorProfile"), security.AppArmorProfile)
	c.windowsOptions(path.Child("windowsOptions"), security.WindowsOptions)
}

func (c *checker) userOrGroup(path finding.Path, id int64) { c.between(path, id, 0, math.MaxInt32) }

func (c *checker) sysctls(path finding.Path, spec *corev1.PodSpec) {
	names := map[string]bool{}
	for i, setting := range spec.SecurityContext.Sysctls {
		at := item(path, i).Child("name")
		c.sizeLimit(at, len(setting.Name), maxSysctlName, "bytes")
		if !sysctlName.MatchString(setting.Name) {
			c.invalid(at, setting.Name, "join lower-case words with '.' or '/', as in net.ipv4.tcp_syncookies")
		}
		c.unique(at, setting.Name, names)
		namespace, _, _ := sysctl.GetNamespace(setting.Name)
		if spec.HostNetwork && namespace == sysctl.NetNamespace {
			c.refuse(at, "would change the node's network", "remove the sysctl, or hostNetwork")
		}
		if spec.HostIPC && namespace == sysctl.IPCNamespace {
			c.refuse(at, "would change the node's IPC", "remove the sysctl, or hostIPC")
		}
	}
}

func (c *checker) seccompProfile(path finding.Path, profile *corev1.SeccompProfile) {
	if profile == nil {
		return
	}
	path = path.Child("localhostProfile")
	c.localhostProfile(path, profile.Type == corev1.SeccompProfileTypeLocalhost, profile.LocalhostProfile)
	c.relativePath(path, valueOf(profile.LocalhostProfile))
}

func (c *checker) appArmorProfile(path finding.Path, profile *corev1.AppArmorProfile) {
	if profile == nil {
		return
	}
	path = path.Child("localhostProfile")
	c.localhostProfile(path, profile.Type == corev1.AppArmorProfileTypeLocalhost, profile.LocalhostProfile)
	if profile.LocalhostProfile == nil {
		return
	}
	name := *profile.LocalhostProfile
	if name == "" || strings.TrimSpace(name) != name {
		c.invalid(path, name, "write the profile's name, with no white space around it")
	}
	c.sizeLimit(path, len(name), maxAppArmorProfile, "bytes")
}

// localhostProfile demands a name in a profile of the type Localhost, and in no other.
func (c *checker) localhostProfile(path finding.Path, isLocalhost bool, name *string) {
	if isLocalhost && name == nil {
		c.missing(path)
	}
	if !isLocalhost && name != nil {
		c.forbidden(path, "unless the type is Localhost")
	}
}
