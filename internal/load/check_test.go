package load_test

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"stagecache/internal/diag"
	"stagecache/internal/load"
)

func findings(result load.Result) string {
	var text strings.Builder
	for _, d := range result.Diagnostics.Sorted() {
		fmt.Fprintln(&text, d.WithSource())
	}
	fmt.Fprintf(&text, "%d silenced\n", result.Diagnostics.Silenced())
	return text.String()
}

func TestCheck(t *testing.T) {
	forEachArchive(t, "testdata/check", func(t *testing.T, commandLine string) string { return findings(load.Check(optionsOf(t, commandLine))) })
}

// In these cases a comment that equals a heading of a fix marks the place for
// the text under that heading. Each file has one finding, whose ID is its name.
func TestFixesClearTheirFindings(t *testing.T) {
	forEachCase(t, "testdata/fixes", func(t *testing.T, _ string, archive *txtar.Archive) {
		for _, file := range archive.Files {
			options := load.Options{Files: []string{file.Name}}
			before := load.Check(options).Diagnostics
			found := before.Sorted()
			if len(found) != 1 || !strings.HasPrefix(file.Name, found[0].ID+".") {
				t.Errorf("%s gave:\n%s", file.Name, before)
				continue
			}
			fixed := applyFix(string(file.Data), found[0].Fix)
			write(t, file.Name, fixed)
			if after := load.Check(options).Diagnostics.String(); after != "" {
				t.Errorf("%s gave:\n%swith its fix:\n%sit gave:\n%s", file.Name, before, fixed, after)
			}
		}
	})
}

// applyFix also replaces a line that ends in "# HEADING" by the rest of a fix that starts so.
func applyFix(text, fix string) string {
	var fixed strings.Builder
	for line := range strings.Lines(text) {
		content, heading, marked := strings.Cut(strings.TrimSuffix(line, "\n"), "# ")
		_, rest, found := strings.Cut(fix, heading)
		if !marked || !found {
			fixed.WriteString(line)
			continue
		}
		indent := content[:len(content)-len(strings.TrimLeft(content, " "))]
		for i, added := range strings.Split(rest, "\n") {
			if i > 0 && !strings.HasPrefix(added, "  ") {
				break
			}
			fixed.WriteString(indent + strings.TrimPrefix(strings.TrimPrefix(added, " "), " ") + "\n")
		}
	}
	return fixed.String()
}

func TestServingHasTheFindingsAndHeedsSilences(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "stagecache.yml", "import: serverless.yml\ncheck: {ignore: no-function}")
	write(t, "serverless.yml", `service: s
provider: {name: aws}
custom:
  apiGatewayCaching:
    enabled: true
    size: 1 # stagecache:ignore unknown-key
functions: {f: {handler: f.h, events: [http: GET /a]}}`)
	got := load.Load(load.Options{}).Diagnostics.Sorted()
	if len(got) != 1 || got[0].ID != "idle-cluster" || got[0].Source != "  apiGatewayCaching:" {
		t.Errorf("got %#v", got)
	}
}

func TestNoSourceLineHoldsASecret(t *testing.T) {
	const service = "service: s\nprovider:\n  name: aws\n"
	t.Chdir(t.TempDir())
	write(t, "keys.txt", "hunter2 colour=red")
	write(t, "kv.json", "{\n\"hunter2\": []\n}")
	for _, text := range []string{
		"cache: {store: 'redis://:hunter2@db', size: big}",
		"cache:\n  stroe: redis://:hunter2@db",
		"apiKeys:\n  a:\n    valeu: hunter2",
		"apiKeys:\n  a:\n\t  valeu: hunter2",
		"apiKeys:\n  a: hunter2",
		"apiKyes: {a: {value: hunter2}}",
		`{"apiKeys": {"a": {"value": "hunter2"}}, "cache": 1}`,
		"colour: &k hunter2\napiKeys: {a: {value: *k}}",
		"origin: http://a/?key=hunter2",
		"origin: http://a\nfunctions:\n  f:\n    handler: f.h\n    environment:\n      DB: [hunter2]",
		"routes: [{match: GET /a, origin: 'http://a', license: {from: query.k, keysFile: keys.txt}}]",
		"routes:\n- match: GET /a\n  origin: http://a\n  viewerRequest: {code: x, store: kv.json}",
		service + "  apiGateway:\n    apiKeys:\n    - name: a\n      vaule: hunter2",
		service + "custom:\n  dbPassword: hunter2: x",
		"openapi: 3.0.1\npaths:\n  /a:\n    get:\n      x-amazon-apigateway-integration:\n        type: mock\n" +
			"        requestParameters:\n          integration.request.header.A: hunter2\n          integration.request.headr.B: \"'hunter2'\"",
	} {
		write(t, "api.yml", text)
		result := load.Check(load.Options{Files: []string{"api.yml"}})
		if got := findings(result); len(result.Diagnostics.Sorted()) == 0 || strings.Contains(got, "hunter2") {
			t.Errorf("%s\ngave:\n%s", text, got)
		}
	}
}

func TestTheManualListsEveryWarning(t *testing.T) {
	text, err := os.ReadFile("../../docs/check.md")
	must(t, err)
	var got, want []string
	_, warnings, _ := strings.Cut(string(text), "## Warnings\n")
	for line := range strings.Lines(warnings) {
		if strings.HasPrefix(line, "| `") {
			got = append(got, line)
		}
	}
	for _, kind := range diag.Kinds {
		want = append(want, fmt.Sprintf("| `%s` | %s |\n", kind.ID, kind.Summary))
	}
	if !slices.Equal(got, want) {
		t.Errorf("the tables should be:\n%s", strings.Join(want, ""))
	}
}
