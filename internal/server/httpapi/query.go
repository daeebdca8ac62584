package httpapi

import (
	"cmp"
	"math"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/server/builds"
)

// This file reads the parameters of a query. An empty parameter counts as a missing one.

// wholeNumber reads a parameter that must be 0 or more.
func wholeNumber(query url.Values, name string, fallback int) (int, error) {
	text := query.Get(name)
	if text == "" {
		return fallback, nil
	}
	number, err := strconv.Atoi(text)
	if err != nil || number < 0 {
		return 0, badRequestf("%s must be a whole number of 0 or more, not %s", name, finding.Quote(text))
	}
	return number, nil
}

// unixTime reads a parameter that counts units since 1970. It returns the zero time if there is none.
func unixTime(query url.Values, name string, unit time.Duration) (time.Time, error) {
	count, err := wholeNumber(query, name, 0)
	if err != nil || query.Get(name) == "" {
		return time.Time{}, err
	}
	// Callers send huge numbers to mean "no end", and those would overflow.
	largest := int64(math.MaxInt64 / unit)
	return time.Unix(0, min(int64(count), largest)*unit.Nanoseconds()), nil
}

// commaList reads a parameter that may be repeated, and may hold several items between commas.
func commaList(query url.Values, name string) []string {
	joined := strings.Join(query[name], ",")
	return strings.FieldsFunc(joined, func(r rune) bool { return r == ',' })
}

// oneOf reads a parameter that must be one of some choices. The first is the default.
func oneOf(query url.Values, name string, choices ...string) (string, error) {
	text := strings.ToLower(cmp.Or(query.Get(name), choices[0]))
	return text, checkChoice(name, text, choices...)
}

func checkChoice(name, text string, choices ...string) error {
	if slices.Contains(choices, text) {
		return nil
	}
	last := len(choices) - 1
	return badRequestf("%s must be %s or %s, not %s",
		name, strings.Join(choices[:last], ", "), choices[last], finding.Quote(text))
}

// isBackward reads the direction in which a log is paged.
func isBackward(query url.Values) (bool, error) {
	direction, err := oneOf(query, "direction", "forward", "backward")
	return direction == "backward", err
}

// wantedLevels returns the level that a query asks of a log, and the more severe ones.
func wantedLevels(query url.Values) ([]string, error) {
	level, err := oneOf(query, "level", builds.Levels...)
	if err != nil {
		return nil, err
	}
	return builds.Levels[slices.Index(builds.Levels, level):], nil
}
