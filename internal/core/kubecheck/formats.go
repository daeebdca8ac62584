package kubecheck

import (
	"regexp"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/api/validate/content"
	"k8s.io/apimachinery/pkg/util/validation"

	"helm-sandbox/internal/core/finding"
)

// format is a kind of text, such as a DNS label.
type format struct {
	// faults is a validator in the style of apimachinery: it returns nothing for legal text.
	faults func(string) []string
	// advice describes the legal text.
	advice string
}

var (
	dnsLabel = format{validation.IsDNS1123Label,
		"use up to 63 lower-case letters, digits and '-', with a letter or digit at each end"}
	dnsSubdomain = format{validation.IsDNS1123Subdomain,
		"use up to 253 lower-case letters, digits, '-' and '.', with a letter or digit at each end"}
	labelKey = format{content.IsLabelKey,
		"use up to 63 letters, digits, '-', '_' and '.', after an optional domain and '/'"}
	labelValue = format{content.IsLabelValue,
		"use up to 63 letters, digits, '-', '_' and '.', with a letter or digit at each end"}
	// annotationKey differs from a label's key in that its domain may have capitals.
	annotationKey = format{
		func(key string) []string { return content.IsLabelKey(strings.ToLower(key)) }, labelKey.advice}
)

// text demands text of a format. Empty text is reported as missing, unless the format allows it.
func (c *checker) text(path finding.Path, value string, f format) {
	switch {
	case len(f.faults(value)) == 0:
	case value == "":
		c.refuse(path, "cannot be empty", f.advice)
	default:
		c.invalid(path, value, f.hint(value))
	}
}

// optionalText is text for a field that may be empty.
func (c *checker) optionalText(path finding.Path, value string, f format) {
	if value != "" {
		c.text(path, value, f)
	}
}

var punctuation = regexp.MustCompile(`[^A-Za-z0-9]+`)

// hint gives the advice, after the nearest legal text if a simple repair finds one.
func (f format) hint(value string) string {
	hyphenated := strings.Trim(punctuation.ReplaceAllString(value, "-"), "-")
	for _, repaired := range []string{strings.TrimSpace(value), strings.ToLower(value), strings.ToLower(hyphenated)} {
		if repaired != "" && len(f.faults(repaired)) == 0 {
			return "try " + finding.Quote(repaired) + "; " + f.advice
		}
	}
	return f.advice
}

// relativePath demands a path that stays inside the folder that it starts from.
func (c *checker) relativePath(path finding.Path, value string) {
	if strings.HasPrefix(value, "/") {
		c.refuse(path, "must be a relative path, not "+finding.Quote(value), "remove the leading '/'")
	}
	c.noBacksteps(path, value)
}

// noBacksteps demands a path without the step "..".
func (c *checker) noBacksteps(path finding.Path, value string) {
	if slices.Contains(strings.Split(value, "/"), "..") {
		c.invalid(path, value, "write the path without '..'")
	}
}
