// Package httpfield reads the values of HTTP header fields, and packs headers to be kept.
package httpfield

import (
	"iter"
	"net/http"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpguts"
)

// Members yields the trimmed, non-empty members of a comma-separated field. A
// comma inside a quoted string does not separate.
func Members(lines []string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, line := range lines {
			for quotesClose := true; line != ""; {
				var member string
				if quotesClose {
					member, line, quotesClose = cutMember(line)
				} else {
					// To look for each quote's end again would take quadratic time.
					member, line, _ = strings.Cut(line, ",")
				}
				if member = strings.Trim(member, " \t"); member != "" && !yield(member) {
					return
				}
			}
		}
	}
}

func cutMember(line string) (member, rest string, quotesClose bool) {
	quoted := false
	for i := 0; i < len(line); i++ {
		switch c := line[i]; {
		case c == '"':
			quoted = !quoted
		case c == '\\' && quoted:
			i++
		case c == ',' && !quoted:
			return line[:i], line[i+1:], true
		}
	}
	if quoted {
		// A quote that never closes must not hide a later "private".
		member, rest, _ = strings.Cut(line, ",")
		return member, rest, false
	}
	return line, "", true
}

// Directive finds the first directive of a Cache-Control field with this name,
// and returns its argument without quotes.
func Directive(lines []string, name string) (argument string, found bool) {
	for member := range Members(lines) {
		directive, argument, _ := strings.Cut(member, "=")
		if strings.EqualFold(strings.TrimSpace(directive), name) {
			return strings.Trim(argument, `" `), true
		}
	}
	return "", false
}

// HasDirective reports whether a Cache-Control field has this directive.
func HasDirective(lines []string, name string) bool {
	_, found := Directive(lines, name)
	return found
}

// First returns the first value of a field, given its canonical name.
func First(header http.Header, name string) string {
	if values := header[name]; len(values) > 0 {
		return values[0]
	}
	return ""
}

// MediaType returns the Content-Type in lower case and without parameters.
func MediaType(header http.Header) string { return bareToken(First(header, "Content-Type")) }

// IsEventStream reports whether a response is made of server-sent events.
func IsEventStream(header http.Header) bool { return MediaType(header) == "text/event-stream" }

// IsPersonal reports whether a response is marked as being for one client.
func IsPersonal(header http.Header) bool {
	return header["Set-Cookie"] != nil || HasDirective(header["Cache-Control"], "private") || HasDirective(header["Cache-Control"], "no-store")
}

// RemoveHopByHop deletes the fields that concern one connection alone.
func RemoveHopByHop(header http.Header) {
	for name := range Members(header["Connection"]) {
		header.Del(name)
	}
	for name := range header {
		switch name {
		case "Connection", "Keep-Alive", "Proxy-Connection", "Proxy-Authenticate", "Proxy-Authentication-Info",
			"Proxy-Authorization", "Te", "Trailer", "Transfer-Encoding", "Upgrade":
			delete(header, name)
		}
	}
}

// RemoveContentDigests deletes the fields that vouch for the bytes of one message,
// and so are wrong for a part of it, or for the whole that it is a part of.
func RemoveContentDigests(header http.Header) {
	delete(header, "Content-Md5")
	delete(header, "Content-Digest")
}

// NotModified reports whether the conditions of a GET or HEAD request show that
// the client already has this response (RFC 9110, section 13.2.2).
func NotModified(request, response http.Header) bool {
	if tags, conditional := request["If-None-Match"]; conditional {
		current := strings.TrimPrefix(First(response, "Etag"), "W/")
		for tag := range Members(tags) {
			if tag == "*" || current != "" && strings.TrimPrefix(tag, "W/") == current {
				return true
			}
		}
		return false
	}
	dates := request["If-Modified-Since"]
	if len(dates) != 1 {
		return false
	}
	since, sinceErr := http.ParseTime(dates[0])
	modified, modifiedErr := http.ParseTime(First(response, "Last-Modified"))
	return sinceErr == nil && modifiedErr == nil && !modified.After(since)
}

// Accepted yields the media types of Accept in order, in lower case and without
// parameters.
func Accepted(request http.Header) iter.Seq[string] {
	return func(yield func(string) bool) {
		for member := range Members(request["Accept"]) {
			if !yield(bareToken(member)) {
				return
			}
		}
	}
}

// Weighted yields the members of a field such as Accept-Encoding, in lower case
// and each with its q value.
func Weighted(lines []string) iter.Seq2[string, float64] {
	return func(yield func(string, float64) bool) {
		for member := range Members(lines) {
			weight := 1.0
			if _, given, found := strings.Cut(member, "="); found {
				weight, _ = strconv.ParseFloat(strings.TrimSpace(given), 64)
			}
			if !yield(bareToken(member), weight) {
				return
			}
		}
	}
}

func bareToken(member string) string {
	token, _, _ := strings.Cut(member, ";")
	return strings.ToLower(strings.TrimSpace(token))
}

// ValidName reports whether text can name a field.
func ValidName(text string) bool { return httpguts.ValidHeaderFieldName(text) }

// Sanitize returns texts as field values. Those cannot hold line breaks or other
// control characters, which become spaces.
func Sanitize(texts []string) []string {
	var values []string
	for _, text := range texts {
		values = append(values, strings.Map(func(r rune) rune {
			if r < ' ' || r == 0x7f {
				return ' '
			}
			return r
		}, text))
	}
	return values
}
