// Package awsparts reads the parts of an API that OpenAPI's extensions,
// CloudFormation and serverless.yml write alike. The first letter of a key may
// be in either case.
package awsparts

import (
	"strings"
	"time"
	"unicode"

	"stagecache/internal/diag"
	"stagecache/internal/load/document"
	"stagecache/internal/load/notation"
	"stagecache/internal/model"
)

// get returns the first of the keys that the map has.
func get(v document.Value, names ...string) document.Value {
	for _, name := range names {
		for _, spelling := range []string{name, capitalized(name)} {
			if value := v.Get(spelling); value.Written() {
				return value
			}
		}
	}
	return v.Get(spelled(v, names[0]))
}

// spelled returns a key in the letter case of the map's first one.
func spelled(v document.Value, name string) string {
	if node := v.Node(); node != nil && len(node.Fields) > 0 && strings.IndexFunc(node.Fields[0].Name, unicode.IsUpper) == 0 {
		return capitalized(name)
	}
	return name
}

func capitalized(name string) string { return strings.ToUpper(name[:1]) + name[1:] }

// checkKeys warns of the keys that get would not find.
func checkKeys(v document.Value, names ...string) {
	known := make([]string, len(names))
	for i, name := range names {
		known[i] = get(v, name).Name()
	}
	v.CheckKeys(diag.Warning, known...)
}

// Unsupported warns that a setting is not applied.
func Unsupported(v document.Value, consequence string) {
	v.Report(v.Warnf("unsupported", "%s is not supported, so %s", v.Name(), consequence).
		WithFix("keep it if AWS needs it, but do not rely on it here"))
}

// BinaryMediaTypes reads a list of media types, in which "~1" may stand for a slash.
func BinaryMediaTypes(list document.Value) []string {
	var types []string
	for _, item := range list.OneOrMany() {
		if mediaType, ok := document.Parse(item, notation.MediaRange); ok {
			types = append(types, mediaType)
		}
	}
	return types
}

// AuthorizerTTL reads for how many seconds an authorizer's result is kept.
func AuthorizerTTL(v document.Value) time.Duration {
	const longest = 3600
	seconds, ok := v.Int()
	if !ok {
		return model.DefaultAuthorizerTTL
	}
	if seconds < 0 || seconds > longest {
		v.Report(v.Errorf("invalid-value", "%s is %d, but API Gateway allows 0 to %d", v.Name(), seconds, longest).
			WithFix("write a number in that range"))
	}
	return time.Duration(seconds) * time.Second
}

// MinimumCompressionSize reads a number of bytes. It is nil if there is none.
func MinimumCompressionSize(v document.Value) *int {
	const largest = int(10 * model.MB)
	size, ok := v.Int()
	if !ok {
		return nil
	}
	if size < 0 || size > largest {
		v.Report(v.Errorf("invalid-value", "%s is %d, which is out of range", v.Name(), size).
			WithFix("write a number of bytes from 0 to %d", largest))
	}
	return &size
}
