package cache

import (
	"net/http"
	"slices"
	"strings"
)

// The headers that have tags, by what separates them.
const commaTags, spaceTags = "Cache-Tag", "Surrogate-Key"

// TagHeaderNames returns the headers that tags are always taken from.
func TagHeaderNames() []string { return []string{commaTags, spaceTags} }

// takeTags returns a response's tags, and removes the two headers that are for us alone.
func (p *Policy) takeTags(header http.Header) []string {
	var tags []string
	for _, line := range slices.Concat(header[commaTags], header.Values(p.TagHeader)) {
		for tag := range strings.SplitSeq(line, ",") {
			if tag = strings.TrimSpace(tag); tag != "" {
				tags = append(tags, tag)
			}
		}
	}
	for _, line := range header[spaceTags] {
		tags = append(tags, strings.Fields(line)...)
	}
	delete(header, commaTags)
	delete(header, spaceTags)
	slices.Sort(tags)
	return slices.Compact(tags)
}

// TagHeaders returns headers from which another cache would take the same tags.
func TagHeaders(tags []string) map[string]string {
	headers := map[string]string{}
	for _, tag := range tags {
		name, separator := commaTags, ","
		// A tag with a comma came from the header that is split at spaces, so it has none.
		if strings.Contains(tag, ",") {
			name, separator = spaceTags, " "
		}
		headers[name] = strings.TrimPrefix(headers[name]+separator+tag, separator)
	}
	return headers
}
