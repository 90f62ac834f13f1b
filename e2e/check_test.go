package e2e

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

const unkeyedService = `service: cats
provider: {name: aws}
custom: {apiGatewayCaching: {enabled: true}}
functions:
  get:
    handler: absent.handler
    events:
      - http:
          method: get
          path: /cats/{id}
          caching: {enabled: true} # café ` + "\u202e\n"

const unkeyedLine = `          caching: {enabled: true} # café \u202e`

func TestCheckExitStatus(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, files{"serverless.yml": unkeyedService, "bad.yml": "origin: 1\x1b[2J"})
	for _, c := range []struct {
		args, ending string
		status       int
	}{
		{"check", "- name: request.path.id\n" +
			"       then list each query parameter that the backend reads too: with a key, stagecache leaves out the rest, as AWS always does\n\n1 warning\n", 0},
		{"check --strict", "\n1 warning\n", 1},
		{"check --strict --ignore path-not-in-key", "no findings (1 silenced)\n", 0},
		{"check bad.yml", "\n1 error\n", 1},
		{"check absent.yml", "\n1 error\n", 1},
	} {
		p := w.start(binary, strings.Fields(c.args)...)
		equal(t, c.args, p.exitCode(), c.status)
		if got := p.stdout.String(); !strings.HasSuffix(got, c.ending) || strings.ContainsAny(got, "\x1b\u202e") {
			t.Errorf("%s printed %q", c.args, got)
		}
	}
	equal(t, "a bad format", w.fail("check", "--format", "xml"), "stagecache: --format is \"xml\"; use text, json or sarif\n")
}

func TestCheckQuotesAFileAsWindowsSavesIt(t *testing.T) {
	t.Parallel()
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(unkeyedService, "\n", "\r\n"))
	must(t, err)
	type finding struct {
		Severity, ID, File, Source string
		Line                       int
	}
	var got struct {
		Findings [1]finding
		Warnings int
	}
	must(t, json.Unmarshal([]byte(newWorkspace(t, files{"serverless.yml": wide}).succeed(binary, "check", "--json")), &got))
	equal(t, "warnings", got.Warnings, 1)
	equal(t, "the finding", got.Findings[0], finding{"warning", "path-not-in-key", "serverless.yml", unkeyedLine, 11})
}

func TestCheckWritesSARIF(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, files{".git": ""})
	w.dir = filepath.Join(w.dir, "my api")
	must(t, os.Mkdir(w.dir, 0o700))
	w.write("serverless.yml", unkeyedService)
	var log struct {
		Version string
		Runs    [1]struct {
			Tool struct {
				Driver struct{ Rules [1]struct{ ID string } }
			}
			Results [1]struct {
				RuleID, Level string
				Locations     [1]struct {
					PhysicalLocation struct {
						ArtifactLocation struct{ URI string }
						Region           struct{ StartLine int }
					}
				}
			}
		}
	}
	must(t, json.Unmarshal([]byte(w.succeed(binary, "check", "--sarif")), &log))
	rule, result := log.Runs[0].Tool.Driver.Rules[0], log.Runs[0].Results[0]
	place := result.Locations[0].PhysicalLocation
	equal(t, "the result", strings.Join([]string{log.Version, rule.ID, result.RuleID, result.Level, place.ArtifactLocation.URI}, " "),
		"2.1.0 path-not-in-key path-not-in-key warning my%20api/serverless.yml")
	equal(t, "the line", place.Region.StartLine, 11)
}

func TestTheExamplesHaveNoFindings(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, nil)
	examples, err := filepath.Glob("../examples/*/*.y*ml")
	if len(examples) == 0 {
		t.Fatalf("no examples found: %v", err)
	}
	for _, example := range examples {
		path, err := filepath.Abs(example)
		must(t, err)
		equal(t, example, w.succeed(binary, "check", path), "no findings\n")
	}
}

func TestSchemaPrintsThePublishedFile(t *testing.T) {
	t.Parallel()
	want, err := os.ReadFile("../internal/schema/stagecache.schema.json")
	must(t, err)
	equal(t, "the schema", newWorkspace(t, nil).succeed(binary, "schema"), string(want))
}
