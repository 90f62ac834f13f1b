package gateway

import (
	"maps"
	"net/http"
	"strings"

	"stagecache/internal/httpfield"
	"stagecache/internal/inbound"
	"stagecache/internal/model"
)

// withheld is a licence key as the client sent it, kept apart from the request so
// that neither the cache nor the backend can see it.
type withheld struct {
	pair   string
	header string
	lines  []string
}

func (x *exchange) withholdLicense(from model.Ref) {
	r := &x.request
	if from.In == model.InHeader {
		name := http.CanonicalHeaderKey(from.Name)
		x.withheld = withheld{header: name, lines: r.Header[name]}
		delete(r.Header, name)
		return
	}
	r.RawQuery, x.withheld.pair = inbound.WithoutParameter(r.RawQuery, from.Name)
	// A browser repeats the URL of the page that it is on, key and all.
	if page, query, found := strings.Cut(httpfield.First(r.Header, "Referer"), "?"); found {
		if rest, pair := inbound.WithoutParameter(query, from.Name); pair != "" {
			r.Header["Referer"] = []string{strings.TrimSuffix(page+"?"+rest, "?")}
		}
	}
}

func (w *withheld) restore(r *inbound.Request) {
	if w.header != "" {
		r.Header = maps.Clone(r.Header)
		r.Header[w.header] = w.lines
	} else {
		r.RawQuery = strings.TrimSuffix(w.pair+"&"+r.RawQuery, "&")
	}
}

func (r *route) forwardsLicense() bool { return r.Access.License != nil && r.Access.License.Forward }

// withoutLicense returns a query as the route's key sees it.
func (r *route) withoutLicense(rawQuery string) string {
	if license := r.Access.License; license != nil && license.From.In == model.InQuery {
		rawQuery, _ = inbound.WithoutParameter(rawQuery, license.From.Name)
	}
	return rawQuery
}

// withoutLicenses returns a query for the log. It goes by the names that any route
// uses, since a request that matched none may still hold a good key.
func (t *table) withoutLicenses(rawQuery string) string {
	for name := range t.licenseParameters {
		rawQuery, _ = inbound.WithoutParameter(rawQuery, name)
	}
	return rawQuery
}
