package e2e

import (
	"encoding/json"
	"strings"
	"testing"
)

const explainedService = `service: cats
provider: {name: aws, runtime: nodejs20.x}
custom:
  apiGatewayCaching:
    enabled: true
    ttlInSeconds: 300
functions:
  cat:
    handler: cats.one
    events:
      - http:
          path: cats/{pawId}
          method: get
          caching:
            enabled: true
            cacheKeyParameters:
              - name: request.path.pawId
`

func TestExplainShowsTheKeyAndTheLineOfTheTTL(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, files{"serverless.yml": explainedService, "headers.txt": "\ufeffAuthorization: Bearer hunter2\r\n"})
	equal(t, "the report", w.succeed(binary, "explain", "--origin", "http://127.0.0.1:1", "GET", "/cats/1?furColour=black", "-H", "@headers.txt"),
		`GET /cats/1?furColour=black
  Route      GET /cats/{pawId}  (serverless.yml:11)
  Backend    http://127.0.0.1:1
  Access     open to anybody
  Key        path                  "/cats/1"  (added by default)
             path.pawId            "1"
             body                  absent  (added by default)
             header.Authorization  "REDACTED"  (added by default)
             header.Cookie         absent  (added by default)
  Not keyed  query.furColour  "black"
  TTL        5m  (serverless.yml:6)
  On AWS     the key would lack header.Authorization, so requests that differ only there would get each other's responses
             errors, and responses that are private or set a cookie, would be stored too, and Vary would be ignored
             requests that miss together would each reach the backend
`)
}

func TestExplainSaysThatCachingIsOff(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, files{"serverless.yml": strings.Replace(explainedService, "enabled: true", "enabled: false", 1)})
	report := w.succeed(binary, "explain", "GET", "/cats/1")
	equal(t, report, strings.Contains(report, "caching is off for the route, or for its whole service or stage"), true)
}

func TestExplainGivesEachHeaderToTheRequestThatItFollows(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, files{"serverless.yml": explainedService})
	for args, want := range map[string]string{
		"GET /cats/1 -H Authorization:a GET /cats/1 -H Authorization:b": "header.Authorization, shared on AWS",
		"GET /cats/1 -H Authorization:a GET /cats/2":                    "path.pawId header.Authorization",
		"-H Authorization:a GET /cats/1 GET /cats/1?x":                  ", shared on AWS",
	} {
		var report struct {
			Comparison struct {
				SeparatedBy []string
				SharedOnAWS bool
			}
		}
		must(t, json.Unmarshal([]byte(w.succeed(binary, strings.Fields("explain --json "+args)...)), &report))
		got := strings.Join(report.Comparison.SeparatedBy, " ")
		if report.Comparison.SharedOnAWS {
			got += ", shared on AWS"
		}
		equal(t, args, got, want)
	}
	equal(t, "the error", w.fail("explain", "/cats/1"), "stagecache: give a method and a URL, or two of each, as in: stagecache explain GET /cats/1\n")
}

func TestExplainAsksARunningGatewayForTheEntry(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, newOrigin(t).cacheEverything())
	g := w.serve()
	g.expectMisses("/a")
	for path, want := range map[string]string{"/a": "Entry      fresh, status 200, age ", "/b": "Entry      absent"} {
		if report := w.succeed(binary, "explain", "--admin", g.admin, "GET", path); !strings.Contains(report, want) {
			t.Errorf("%q is missing from:\n%s", want, report)
		}
	}
}
