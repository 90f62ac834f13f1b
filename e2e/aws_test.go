package e2e

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"stagecache/internal/awsstage/awsfake"
	"stagecache/internal/stageapi"
	"stagecache/internal/testenv"
	"stagecache/internal/testenv/loopback"
)

const catsService = `service: cats
provider: {name: aws, region: eu-west-1}
custom:
  apiGatewayCaching: {enabled: true, ttlInSeconds: 300}
functions:
  cat:
    handler: cats.get
    events:
      - http:
          method: get
          path: /cats/{id}
          caching: {enabled: true, cacheKeyParameters: [{name: request.path.id}]}
`

const catsStage = "stage dev of REST API abc123 in eu-west-1"

var catMethod = awsfake.Method{Verb: "GET", Path: "/cats/{id}", Keys: []string{"method.request.path.id"}}

// An account is a workspace whose AWS has the cats service deployed.
type account struct {
	*workspace
	aws *awsfake.Server
}

func newAccount(t *testing.T, contents files, env ...string) account {
	t.Parallel()
	aws := awsfake.Start(t)
	aws.Deploy("abc123", "dev", catMethod)
	aws.SetStack("cats-dev", awsfake.Stack{Outputs: map[string]string{"RestApiIdForApigCaching": "abc123"}})
	return account{newWorkspace(t, contents, append([]string{"AWS_ENDPOINT_URL=" + aws.URL}, env...)...), aws}
}

// cats returns the cats service after replacing each old text with a new one.
func cats(oldAndNew ...string) files {
	return files{"serverless.yml": strings.NewReplacer(oldAndNew...).Replace(catsService)}
}

// run runs "stagecache aws" and returns its standard output and error.
func (a account) run(code int, line string) (stdout, stderr string) {
	a.t.Helper()
	p := a.start(binary, strings.Fields("aws "+line)...)
	equal(a.t, line+": exit code", p.exitCode(), code)
	return p.stdout.String(), p.stderr.String()
}

func (a account) prints(line, want string) {
	a.t.Helper()
	stdout, _ := a.run(0, line)
	equal(a.t, line, stdout, want)
}

func (a account) notes(code int, line, want string) {
	a.t.Helper()
	_, stderr := a.run(code, line)
	equal(a.t, line, stderr, "stagecache: "+want+"\n")
}

func (a account) called(want string) {
	a.t.Helper()
	equal(a.t, "calls", strings.Join(a.aws.Actions(), " "), want)
}

type operationList struct{ PatchOperations []stageapi.PatchOperation }

func (a account) operations(line string) []stageapi.PatchOperation {
	a.t.Helper()
	stdout, _ := a.run(0, line+" --json")
	var got operationList
	must(a.t, json.Unmarshal([]byte(stdout), &got))
	equal(a.t, "patchOperations is a list", got.PatchOperations != nil, true)
	return got.PatchOperations
}

func TestAWSPreviewsAndAppliesRecordedServices(t *testing.T) {
	inputs, _ := filepath.Glob("../internal/load/serverless/testdata/services/*/input.json")
	equal(t, "there are cases", len(inputs) > 20, true)
	for _, input := range inputs {
		t.Run(filepath.Base(filepath.Dir(input)), func(t *testing.T) { applyRecorded(t, filepath.Dir(input)) })
	}
}

func applyRecorded(t *testing.T, dir string) {
	var given struct {
		Stage            string
		Params, Env, SSM map[string]string
		CF               map[string]map[string]string
		StageSettings    *stageapi.MethodSetting
	}
	var want operationList
	readJSONFile(t, filepath.Join(dir, "input.json"), &given)
	readJSONFile(t, filepath.Join(dir, "expected.json"), &want)
	a := newAccount(t, nil)
	if strings.HasSuffix(dir, "js-file") {
		testenv.Require(t, "node")
	}
	must(t, os.CopyFS(a.dir, os.DirFS(dir)))
	flags := " --rest-api-id abc123 --stage " + given.Stage
	for name, value := range given.Params {
		flags += " --param " + name + "=" + value
	}
	for name, value := range given.Env {
		a.env = append(a.env, name+"="+value)
	}
	for name, value := range given.SSM {
		a.aws.SetParameter(name, awsfake.Parameter{Value: value})
	}
	for name, outputs := range given.CF {
		a.aws.SetStack(name, awsfake.Stack{Outputs: outputs})
	}
	a.aws.Deploy("abc123", given.Stage)
	if s := given.StageSettings; s != nil {
		a.aws.Patch("abc123", given.Stage, "/*/*/logging/dataTrace", jsonOf(s.DataTraceEnabled), "/*/*/metrics/enabled", jsonOf(s.MetricsEnabled))
		if s.LoggingLevel != "" {
			a.aws.Patch("abc123", given.Stage, "/*/*/logging/loglevel", s.LoggingLevel)
		}
	}
	equal(t, "previewed", jsonOf(a.operations("preview"+flags)), jsonOf(want.PatchOperations))
	equal(t, "writes of the preview", len(a.aws.Calls("UpdateStage", "FlushStageCache")), 0)

	// Deploy the keys that the preview finds missing, as the framework would.
	var preview struct{ MissingKeys []awsfake.Method }
	stdout, _ := a.run(0, "preview --json"+flags)
	must(t, json.Unmarshal([]byte(stdout), &preview))
	a.aws.Deploy("abc123", given.Stage, preview.MissingKeys...)
	a.run(0, "apply"+flags)
	equal(t, "applied", jsonOf(append([]stageapi.PatchOperation{}, slices.Concat(a.aws.Batches()...)...)), jsonOf(want.PatchOperations))
}

func jsonOf(value any) string {
	text, _ := json.Marshal(value)
	return string(text)
}

func TestAWSPreviewApplyAndStatus(t *testing.T) {
	a := newAccount(t, cats())
	changes := "cats: " + catsStage + `
  stage           cacheClusterEnabled  false -> true
  stage           cacheClusterSize     unset -> 0.5
  GET /cats/{id}  caching/enabled      false -> true
`
	const cost = "cluster: 0.5 GB, about $14.60 a month\n"
	a.prints("preview", changes+"apply would send 9 operations in 1 call\n"+cost)
	a.called("DescribeStacks GetStage GetExport")
	a.prints("apply", changes+"sent 9 operations in 1 call\n"+cost)

	a.aws.Patch("abc123", "dev", "/~1cats~1{id}/GET/caching/ttlInSeconds", "5")
	a.aws.Deploy("abc123", "dev", catMethod, awsfake.Method{Verb: "POST", Path: "/cats"})
	a.prints("status", catsStage+`
cluster: 0.5 GB, AVAILABLE, about $14.60 a month
METHOD          CACHED  TTL   ENCRYPTED  INVALIDATION           SETTINGS
*/*             no      300s  no         authorized, else warn  own
POST /cats      no      300s  no         authorized, else warn  inherited
GET /cats/{id}  yes     5s    no         authorized, else warn  own
drift from service cats (stage -> file):
  GET /cats/{id}  caching/ttlInSeconds  5 -> 300
`)
}

func TestAWSApplyWaitsNoLongerThanItIsTold(t *testing.T) {
	a := newAccount(t, cats())
	a.notes(1, "apply --wait --timeout 0s",
		"the change was accepted, but the cluster is still CREATE_IN_PROGRESS after 0s; follow it with stagecache aws status, or raise --timeout")
}

func TestAWSPreviewOfflineNeedsNoCredentials(t *testing.T) {
	a := newAccount(t, cats("300", "'${ssm:/ttl, 45}'"), "AWS_ACCESS_KEY_ID=", "AWS_PROFILE=absent")
	equal(t, "the stage's TTL", a.operations("preview --offline")[3].Value, "45")
	a.called("")
}

func TestAWSLooksUpOnlyWhatItUsesInTheServicesRegion(t *testing.T) {
	contents := cats("300", "'${ssm:/ttl, 45}'", "eu-west-1", "'${env:PLACE, \"us-east-1\"}', environment: {KEY: '${ssm:/secret}'}", "service:", "useDotenv: true\nservice:")
	contents[".env"] = "PLACE=eu-west-1\n"
	a := newAccount(t, contents)
	a.aws.Handle("GetParameter", func(call *awsfake.Call) {
		equal(t, "the request", string(call.Body), `{"Name":"/ttl","WithDecryption":true}`)
		call.JSON(map[string]any{"Parameter": map[string]string{"Value": map[string]string{"us-east-1": "1", "eu-west-1": "90"}[call.Region]}})
	})
	equal(t, "the stage's TTL", a.operations("preview")[3].Value, "90")

	a.aws.Inject(awsfake.Fault{Action: "GetParameter", Error: awsfake.Denied})
	a.notes(1, "apply", "cannot look up ${ssm:/ttl}: AWS denied GetParameter ("+awsfake.Denied.Message+"); allow ssm:GetParameter on it, and kms:Decrypt if it is encrypted")
}

func TestAWSReadsAResolvedService(t *testing.T) {
	a := newAccount(t, files{"service.json": `{"service": "cats", "provider": {"name": "aws"}, "custom": {"apiGatewayCaching": {"enabled": false}}}`})
	a.succeed("sh", "-c", `"$0" aws apply --resolved-service < service.json`, binary)
	equal(t, "operations", jsonOf(a.aws.Batches()), `[[{"op":"replace","path":"/cacheClusterEnabled","value":"false"}]]`)
	a.notes(1, "apply --resolved-service", "--resolved-service needs the service on standard input, as JSON of at most 64 MB")
}

func TestAWSUsesTheServicesProfileUnlessToldOtherwise(t *testing.T) {
	contents := cats("name: aws", "name: aws, profile: work")
	contents["keys"] = "[work]\naws_access_key_id=work\naws_secret_access_key=x\n[home]\naws_access_key_id=home\naws_secret_access_key=x\n"
	a := newAccount(t, contents, "AWS_ACCESS_KEY_ID=", "AWS_SHARED_CREDENTIALS_FILE=keys")
	a.run(0, "flush")
	a.run(0, "flush --profile home")
	calls := a.aws.Calls("FlushStageCache")
	equal(t, "keys", calls[0].AccessKey+" "+calls[1].AccessKey, "work home")
}

func TestAWSFindsTheProfileHoweverItIsSet(t *testing.T) {
	const lookup, dotenv = "'${ssm:/ttl, 45}'", "useDotenv: true\nservice:"
	service := func(profile string) string {
		return cats("300", lookup, "service:", dotenv, "name: aws", "name: aws, profile: '"+profile+"'")["serverless.yml"]
	}
	for name, c := range map[string]struct {
		files files
		err   string
	}{
		"a variable of a dotenv file":  {files: files{"serverless.yml": service("${env:WHO}"), ".env": "WHO=work"}},
		"AWS_PROFILE in a dotenv file": {files: files{"serverless.yml": service("default"), ".env": "AWS_PROFILE=work"}},
		"the stage's variable":         {files: files{"serverless.yml": service("default"), ".env": "AWS_DEV_PROFILE=work"}},
		"an import":                    {files: files{"cats.yml": service("work"), "stagecache.yml": "import: [cats.yml]"}},
		"keys in a dotenv file": {files{"serverless.yml": service("default"), ".env": "AWS_ACCESS_KEY_ID=work"},
			"the service is deployed with the keys in its dotenv file; export them, or pass --profile"},
		"a variable with no value": {files{"serverless.yml": service("${env:WHO}")},
			"provider.profile cannot be read (${env:WHO} has no value); correct it, or pass --profile"},
	} {
		t.Run(name, func(t *testing.T) {
			c.files["keys"] = "[work]\naws_access_key_id=work\naws_secret_access_key=x\n[default]\naws_access_key_id=home\naws_secret_access_key=x\n"
			a, line := newAccount(t, c.files, "AWS_SHARED_CREDENTIALS_FILE=keys"), "apply"
			a.env = slices.DeleteFunc(a.env, func(pair string) bool { return strings.HasPrefix(pair, "AWS_ACCESS_KEY_ID=") })
			if c.err != "" {
				a.notes(1, line, "cannot look up ${ssm:/ttl}: "+c.err)
				a.called("")
				line += " --profile work"
			}
			a.run(0, line)
			equal(t, "lookups", len(a.aws.Calls("GetParameter")), 1)
			for _, call := range a.aws.Calls() {
				equal(t, "the signer", call.AccessKey+" "+call.Region, "work eu-west-1")
			}
		})
	}
}

func TestAWSDisableWhileRemovingGivesNoAdvice(t *testing.T) {
	a := newAccount(t, cats("request.path.id", "request.querystring.id"))
	for line, advises := range map[string]bool{"disable": true, "disable --removing": false} {
		_, stderr := a.run(0, line)
		equal(t, line+" warns", strings.Contains(stderr, "warning"), advises)
	}
}

func TestAWSGoesByResourcesWhereThereIsNoExport(t *testing.T) {
	a := newAccount(t, cats())
	a.aws.Handle("GetExport", func(call *awsfake.Call) { call.Raw(404, "text/plain", "not found") })
	a.notes(0, "apply", "warning: going by the API's resources, which may be newer than what "+catsStage+" serves: GetExport failed (status 404); check the endpoint")
}

func TestAWSFindsAnInterlaceServiceByItsOutputAlone(t *testing.T) {
	a := newAccount(t, cats("apiGatewayCaching", "interlaceCaching"))
	a.aws.Inject(awsfake.Fault{Action: "DescribeStackResource", Error: awsfake.Denied})
	a.prints("flush", "flushed the cache of "+catsStage+"\n")
}

func TestAWSHasNothingToDoWithoutAnAPI(t *testing.T) {
	a := newAccount(t, files{"serverless.yml": "service: jobs\nprovider: {name: aws}\ncustom: {apiGatewayCaching: {enabled: false}}"})
	for _, command := range []string{"apply", "preview", "flush"} {
		a.notes(0, command, "service jobs has no REST API, so there is nothing to do")
	}
	equal(t, "operations", len(a.operations("preview")), 0)
}

func TestAWSB15DeletedSettingsAndRoutesCanBeCleanedUp(t *testing.T) {
	a := newAccount(t, cats())
	a.run(0, "apply")
	a.aws.Patch("abc123", "dev", "/~1old/GET/caching/enabled", "true")
	stdout, _ := a.run(0, "apply")
	_, leftovers, _ := strings.Cut(stdout, "a month\n")
	equal(t, "leftovers", leftovers, "settings left by deleted routes:\n  GET /old  caching on  apply --prune removes it\n")
	a.run(0, "apply --prune")
	equal(t, "entries", strings.Join(a.aws.Stage("abc123", "dev").Keys(), " "), "*/* ~1cats~1{id}/GET")

	a.write("serverless.yml", "service: cats\nprovider: {name: aws, region: eu-west-1}\nfunctions: {cat: {handler: a.b, events: [{http: GET /cats}]}}")
	a.notes(0, "apply", "service cats does not turn caching on or off, so its stage is left alone; a cluster that it once had is billed until you run stagecache aws disable")
	a.notes(0, "disable --removing", "service cats does not turn caching on or off, so its stage is left alone")
	equal(t, "the cluster", a.aws.Stage("abc123", "dev").CacheClusterEnabled, true)
	a.prints("disable", "turned caching off for "+catsStage+"; deleting its 0.5 GB cluster saves about $14.60 a month\n")
	equal(t, "the cluster", a.aws.Stage("abc123", "dev").CacheClusterEnabled, false)
}

func TestAWSDisableWhileRemovingForgivesOnlyWhatIsGone(t *testing.T) {
	a := newAccount(t, cats())
	for _, gone := range []string{"--stage qa", "--rest-api-id nope", "--rest-api-id abc123 --stage qa"} {
		a.notes(0, "disable --removing "+gone, "the stage is gone already, so there is no cache to disable")
		a.run(1, "disable "+gone)
	}
	a.aws.Inject(awsfake.Fault{Action: "UpdateStage", Error: awsfake.Denied})
	a.notes(1, "disable --removing", "AWS denied UpdateStage ("+awsfake.Denied.Message+"); allow apigateway:PATCH on arn:aws:apigateway:eu-west-1::/restapis/abc123/stages/dev")
}

func TestAWSWorksWithoutADefinition(t *testing.T) {
	a := newAccount(t, nil, "AWS_REGION=eu-west-1")
	const stage = " --rest-api-id abc123 --stage dev"
	a.prints("flush"+stage, "flushed the cache of "+catsStage+"\n")
	a.prints("disable"+stage, "turned caching off for "+catsStage+"\n")
	a.run(0, "status"+stage)
	a.called("FlushStageCache GetStage UpdateStage GetStage GetExport")
	a.notes(1, "flush", "there is no serverless.yml in this directory; name a service's file, or give status, flush and disable --rest-api-id and --stage")
}

func TestAWSManagesASelfHostedGateway(t *testing.T) {
	a := newAccount(t, newOrigin(t).cacheEverything())
	g := a.serve()
	g.expectMisses("/a")
	a.notes(1, "flush --stage prod --admin "+g.admin, "the gateway has no stage prod (it has dev); leave out --stage")
	a.prints("flush --admin "+g.admin, "flushed the cache of stage dev of the gateway\n")
	g.expectMisses("/a")
	g.expectHits("/a")
	a.prints("disable --admin "+g.admin, "turned caching off for stage dev of the gateway\n")

	a.env = append(a.env, "STAGECACHE_ADMIN_TOKEN=wrong")
	_, stderr := a.run(1, "status --admin "+g.admin)
	equal(t, stderr, strings.HasPrefix(stderr, "stagecache: "+g.admin+" refused the admin token"), true)

	a.env = append(a.env, tokenSetting, "AWS_ACCESS_KEY_ID=stagecache", "AWS_SECRET_ACCESS_KEY="+adminToken)
	stdout, _ := a.run(0, "status --endpoint-url http://"+a.serve().admin)
	equal(t, stdout, strings.HasPrefix(stdout, "stage dev of the gateway\ncache: on\nMETHOD"), true)
	a.called("")
}

func TestAWSBlamesTheAddressWhenItIsTheWrongOne(t *testing.T) {
	g := newWorkspace(t, newOrigin(t).cacheEverything()).serve()
	a := newAccount(t, cats())
	a.notes(1, "preview --endpoint-url http://"+g.admin, "cannot find the REST API's id in stack cats-dev: "+
		"DescribeStacks failed (status 403); check the endpoint, which does not answer as that service does")

	unused, err := loopback.FreeAddress()
	must(t, err)
	a.env = append(a.env, tokenSetting)
	_, stderr := a.run(1, "flush --admin "+unused)
	equal(t, stderr, strings.HasSuffix(stderr, "connection refused); start the gateway, or check --admin\n"), true)
}

func TestAWSClustersCarriesOnPastARegionThatFails(t *testing.T) {
	a := newAccount(t, nil)
	a.aws.SetRegion("abc123", "eu-west-1")
	a.aws.Patch("abc123", "dev", "/cacheClusterEnabled", "true", "/cacheClusterSize", "0.5", "/~1cats~1{id}/GET/caching/enabled", "true")
	a.aws.Deploy("old789", "demo")
	a.aws.Deploy("old789", "off")
	a.aws.SetRegion("old789", "us-east-1")
	a.aws.Patch("old789", "demo", "/cacheClusterEnabled", "true", "/cacheClusterSize", "6.1")
	a.aws.Inject(awsfake.Fault{Action: "GetRestApis", Region: "ap-south-1", Error: awsfake.Denied})
	stdout, stderr := a.run(1, "clusters --region ap-south-1,eu-west-1 --region us-east-1,eu-west-1")
	equal(t, "the list", stdout, `REGION     API     NAME        STAGE  SIZE    STATUS     MONTHLY  USE
eu-west-1  abc123  api-abc123  dev    0.5 GB  AVAILABLE  $14.60   in use
us-east-1  old789  api-old789  demo   6.1 GB  AVAILABLE  $146.00  UNUSED
total: 2 clusters, about $160.60 a month, without what could not be listed
$146.00 a month is for clusters that no method uses; delete one with stagecache aws disable --region REGION --rest-api-id API --stage STAGE
`)
	equal(t, "the failure", stderr, "stagecache: ap-south-1: AWS denied GetRestApis ("+awsfake.Denied.Message+"); allow apigateway:GET on arn:aws:apigateway:ap-south-1::/restapis\n")
	a.prints("clusters --region us-west-2", "no cache cluster in us-west-2\n")
}

func TestAWSTemplateEditsInPlaceWithoutAWS(t *testing.T) {
	const original = `{"Resources": {"ApiGatewayRestApi": {"Type": "AWS::ApiGateway::RestApi"}, "ApiGatewayMethodCatsIdVarGet":
  {"Type": "AWS::ApiGateway::Method", "Properties": {"HttpMethod": "GET", "Integration": {"Type": "AWS_PROXY"}}}}}`
	a := newAccount(t, files{"cats.yml": catsService, "stack.json": original, "broken.json": "{}"}, "AWS_ACCESS_KEY_ID=")
	path := filepath.Join(a.dir, "stack.json")
	must(t, os.Chmod(path, 0o640))
	edited, _ := a.run(0, "template stack.json -f cats.yml --output -")
	equal(t, edited, strings.Contains(edited, `"ApiGatewayMethodCatsIdVarGetCacheNS"`), true)
	a.prints("template stack.json -f cats.yml --output copy.json", "")
	equal(t, "the original and the copy", a.succeed("cat", "stack.json", "copy.json"), original+edited)

	must(t, os.Symlink("stack.json", filepath.Join(a.dir, "link.json")))
	a.prints("template link.json -f cats.yml", "")
	equal(t, "the template", a.succeed("cat", "stack.json"), edited)
	info, err := os.Stat(path)
	must(t, err)
	equal(t, "its mode", info.Mode(), 0o640)
	a.notes(1, "template broken.json -f cats.yml", "broken.json was left as it is: the template has no Resources; name a compiled CloudFormation template")
	a.called("")
}

func TestAWSFailuresTakeOneLine(t *testing.T) {
	a := newAccount(t, cats())
	a.notes(1, "apply --rest-api-id nope", "there is no REST API nope in eu-west-1; check --rest-api-id, --region and the account")
	a.notes(1, "flush --rest-api-id abc123 --stage qa", "REST API abc123 in eu-west-1 has no stage qa (it has dev); check --stage, or deploy it first")
	a.notes(1, "status --endpoint-url http://127.0.0.1:9",
		"cannot reach 127.0.0.1:9 for GetRestApis (dial tcp 127.0.0.1:9: connect: connection refused); check the network, the region and the endpoint")
	a.aws.Inject(awsfake.Fault{Action: "GetStage", Times: 1, Error: awsfake.Error{Status: 403, Code: "InvalidSignatureException", Message: "token: secret"}})
	a.notes(1, "apply", "the credentials were refused for GetStage (InvalidSignatureException); renew them, check the clock, or pass another --profile")
	a.aws.Inject(awsfake.Fault{Action: "GetStage", Error: awsfake.Error{Status: 400, Code: "BadRequestException", Message: "red\x1b[31m\nnext"}})
	a.notes(1, "apply", `GetStage failed (BadRequestException: red\x1b[31m next)`)
	a.env = append(a.env, "AWS_ACCESS_KEY_ID=")
	for _, command := range []string{"apply", "clusters --region eu-west-1,us-east-1", "status --endpoint-url " + a.aws.URL} {
		a.notes(1, command, "no AWS credentials were found; pass --profile, or set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	}
}

func TestAWSNamesStayTextOnATerminal(t *testing.T) {
	a := newAccount(t, nil)
	a.aws.Patch("abc123", "dev", "/cacheClusterEnabled", "true")
	a.aws.Handle("GetRestApis", func(call *awsfake.Call) {
		call.JSON(map[string]any{"item": []any{map[string]string{"id": "abc123", "name": "a\x1b[2J\u009b\nb"}}})
	})
	for line, want := range map[string]string{"clusters": `a\x1b[2J\u009b b`, "clusters --json": `"a\u001b[2J\u009b\nb"`} {
		stdout, _ := a.run(0, line)
		equal(t, stdout, strings.Contains(stdout, want), true)
	}
}

func TestAWSRefusesAFlagThatIsEmpty(t *testing.T) {
	a := newAccount(t, cats())
	for _, name := range []string{"stage", "region", "rest-api-id", "profile", "endpoint-url", "admin"} {
		a.notes(1, "disable --"+name+"=", "--"+name+" is empty; give it a value, or leave it out for the default")
	}
	a.called("")
}
