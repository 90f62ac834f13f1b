package cachekey

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"stagecache/internal/cache"
	"stagecache/internal/inbound"
	"stagecache/internal/model"
	"stagecache/internal/testenv"
)

// values are the keyed parts of a request, before any encoding.
type values struct {
	Path           [2]string
	Query, Header  [2][]string
	Cookie, Fields [2][]string
}

// Short texts from an alphabet of separators make near misses common.
func drawValues(t *rapid.T) values {
	texts := func(alphabet string, fewest, most int) []string {
		text := rapid.StringOfN(rapid.RuneFrom([]rune(alphabet)), fewest, 2, -1)
		return rapid.SliceOfN(text, fewest, most).Draw(t, "texts")
	}
	var v values
	part := rapid.IntRange(0, 3).Draw(t, "part")
	for i := range 2 {
		v.Path[i] = texts("a/\x01", 1, 1)[0]
		switch part {
		case 0:
			v.Query[i] = texts("b=&;%+ \x00\x01", 0, 2)
		case 1:
			v.Header[i] = texts("b,\x00\x01\x02", 0, 2)
		case 2:
			v.Cookie[i] = texts("b=,", 0, 2)
		default:
			v.Fields[i] = texts("b\",\x00", 0, 1)
		}
	}
	return v
}

func (v values) request(route *model.Route) *inbound.Request {
	r := &inbound.Request{Route: route, Header: http.Header{}}
	var query, cookies []string
	fields := map[string]string{}
	for i, name := range []string{"a", "b"} {
		r.PathValues = append(r.PathValues, url.PathEscape(v.Path[i]))
		r.Header[strings.ToUpper(name)] = v.Header[i]
		for _, value := range v.Query[i] {
			query = append(query, name+"="+url.QueryEscape(value))
		}
		for _, value := range v.Cookie[i] {
			cookies = append(cookies, name+"="+value)
		}
		for _, value := range v.Fields[i] {
			fields[name] = value
		}
	}
	r.Path, r.RawQuery = "/"+strings.Join(r.PathValues, "/"), strings.Join(query, "&")
	r.Header["Cookie"] = []string{strings.Join(cookies, "; ")}
	r.Body, _ = json.Marshal(fields)
	return r
}

func keyedRoute() *model.Route {
	route := &model.Route{Method: "POST", Path: "/{a}/{b}"}
	for _, in := range []model.Place{model.InPath, model.InQuery, model.InHeader, model.InCookie, model.InBody} {
		route.Cache.Key = append(route.Cache.Key, model.Ref{In: in, Name: "a"}, model.Ref{In: in, Name: "b"})
	}
	return route
}

func TestDifferentValuesNeverShareAKey(t *testing.T) {
	route := keyedRoute()
	for _, parity := range []bool{false, true} {
		builder, err := New(route, "namespace", parity)
		if err != nil {
			t.Fatal(err)
		}
		// Each draw is compared with all before it.
		owners := map[cache.Key]string{}
		testenv.CheckProperty(t, "10000", func(t *rapid.T) {
			v := drawValues(t)
			key, description := builder.Key(v.request(route)), fmt.Sprintf("%q", v)
			if owner, taken := owners[key]; taken && owner != description {
				t.Fatalf("with parity %v, %s and %s share a key", parity, owner, description)
			}
			owners[key] = description
		})
	}
}

func TestNamespacesKeepKeysApart(t *testing.T) {
	route := keyedRoute()
	request := values{Path: [2]string{"x", "y"}}.request(route)
	one, _ := New(route, "one", false)
	two, _ := New(route, "two", false)
	if one.Key(request) == two.Key(request) {
		t.Error("two namespaces gave one key")
	}
}

func TestSharingARecipeChangesNoKey(t *testing.T) {
	request := values{Path: [2]string{"x", "y"}, Query: [2][]string{{"1"}, {"2"}}, Fields: [2][]string{{"3"}, {"4"}}}.request(keyedRoute())
	known := Recipes{}
	for round := range 2 {
		for _, term := range keyedRoute().Cache.Key {
			for _, parity := range []bool{false, true} {
				route := keyedRoute()
				route.Cache.Key = []model.Ref{term}
				b, _ := New(route, fmt.Sprint(round), parity)
				own, want := b.recipe, b.Key(request)
				if known.Share(b); b.Key(request) != want {
					t.Errorf("the key by %v changed, with parity %v", term, parity)
				}
				if round == 1 && term.In != model.InBody && b.recipe == own {
					t.Errorf("a second route keyed by %v kept its own recipe", term)
				}
			}
		}
	}
}

// Whatever the standard parser finds in a query, it finds in the keyed form too.
func FuzzKeyedQueryKeepsItsValues(f *testing.F) {
	for _, seed := range []string{"b=1&a=x+y&%61=%2B", "a&a=&A=1", "a[]=1&a=%zz", "x=1;a=2"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, query string) {
		selector := querySelector{names: []string{"a"}}
		before, _ := url.ParseQuery(query)
		after, _ := url.ParseQuery(string(selector.appendTo(nil, query)))
		if got, want := fmt.Sprintf("%q", after["a"]), fmt.Sprintf("%q", before["a"]); got != want {
			t.Errorf("%q has %s, and its keyed form %s", query, want, got)
		}
	})
}
