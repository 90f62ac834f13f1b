package httpfield_test

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/http/httpguts"

	"stagecache/internal/httpfield"
)

// Proxies and middleware add to the end of a field, after whatever is there.
func FuzzNothingHidesALaterMember(f *testing.F) {
	for _, seed := range []string{`max-age=1, no-cache="a,b"`, `a="x`, `"\`, ` , ,\"`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, earlier string) {
		lines := []string{earlier + ", Private"}
		members := slices.Collect(httpfield.Members(lines))
		if members[len(members)-1] != "Private" || !httpfield.HasDirective(lines, "private") {
			t.Errorf("%q has the members %q", lines, members)
		}
		bare := strings.NewReplacer(",", "", " ", "", "\t", "")
		if bare.Replace(strings.Join(members, "")) != bare.Replace(lines[0]) {
			t.Errorf("%q lost text in %q", lines, members)
		}
		if value := httpfield.Sanitize(lines)[0]; !httpguts.ValidHeaderFieldValue(value) {
			t.Errorf("%q is no field value", value)
		}
	})
}

// tagList is If-None-Match as RFC 9110 has it, less the backslash that it advises against.
var tagList = regexp.MustCompile(`^(\*|(W/)?"[!#-\[\]-~]*"( *, *(W/)?"[!#-\[\]-~]*")*)$`)

func FuzzNotModifiedAgreesWithNetHTTP(f *testing.F) {
	f.Add(`"a", W/"b,c"`, "", `"b,c"`)
	f.Add("*", "", "")
	f.Add("", "Fri, 02 Jan 2026 12:00:00 GMT", `W/"a"`)
	f.Add(`"b"`, "Friday, 02-Jan-26 12:00:01 GMT", `"a"`)
	modified := time.Date(2026, 1, 2, 12, 0, 0, 0, time.UTC)
	f.Fuzz(func(t *testing.T, tags, since, current string) {
		request := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/", nil)
		request.Header.Set("If-Modified-Since", since)
		if tags != "" {
			request.Header.Set("If-None-Match", tags)
		}
		got := httpfield.NotModified(request.Header, http.Header{"Etag": {current}, "Last-Modified": {modified.Format(http.TimeFormat)}})
		if tags != "" && !tagList.MatchString(tags) {
			return
		}
		recorder := httptest.NewRecorder()
		recorder.Header().Set("Etag", current)
		http.ServeContent(recorder, request, "a.txt", modified, bytes.NewReader(nil))
		if want := recorder.Code == http.StatusNotModified; got != want {
			t.Errorf("%q and %q on %q gave %v", tags, since, current, got)
		}
	})
}

func FuzzAPackedHeaderComesBackAsItWas(f *testing.F) {
	f.Add("Vary", "Accept", "a: b")
	f.Add("Is Base64", "true", "")
	f.Add("Age", "1", `"\`)
	f.Add("lower", " padded\t", "caf\xe9\r\nInjected: 1")
	f.Add("", "\x00", "\n")
	var reused httpfield.Unpacker
	f.Fuzz(func(t *testing.T, name, first, second string) {
		header, unsent := http.Header{"Etag": {`"v"`}, "X-None": nil, "Zed": {"", "z"}}, map[string]bool{"Age": true}
		header[name] = []string{first, second}
		packed := httpfield.Pack(header, unsent)
		for _, got := range []http.Header{packed.Unpack(), reused.Unpack(packed)} {
			for name := range got {
				// This must not reach the values of another field.
				_ = append(got[name], "added")
			}
			if !reflect.DeepEqual(got, header) {
				t.Errorf("%q came back as %q", header, got)
			}
		}
		var lines strings.Builder
		if _ = header.WriteSubset(&lines, unsent); packed.Lines() != lines.String() {
			t.Errorf("the lines are %q, want %q", packed.Lines(), &lines)
		}
		if want := httpfield.ValidName(name) && !unsent[name]; packed.Has(name) != want {
			t.Errorf("having %q is not %v in %q", name, want, packed.Lines())
		}
	})
}
