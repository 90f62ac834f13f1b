package e2e

import (
	"debug/elf"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"stagecache/internal/testenv"
)

const (
	releaseVersion = "1.2.3-rc.1"
	hostPlatform   = runtime.GOOS + "/" + runtime.GOARCH
)

// A release is a tagged clone of the checkout as it stands, in which `make dist` has run.
type release struct {
	dir string
	// env gives every build the settings of `make build`, so that Go compiles once for all of them.
	env []string
}

func TestInstalling(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("make dist runs on Linux")
	}
	for _, program := range []string{"git", "make", "node", "npm", "dpkg-deb"} {
		testenv.Require(t, program)
	}
	t.Parallel()
	r := newRelease(t)
	t.Run("archive", r.testArchive)
	t.Run("npm", r.testNPM)
	t.Run("deb", r.testDeb)
	t.Run("clone", r.testClone)
}

func newRelease(t *testing.T) *release {
	checkout, err := filepath.Abs("..")
	must(t, err)
	goPaths, err := exec.Command("go", "env", "GOCACHE", "GOMODCACHE").Output()
	must(t, err)
	buildCache, moduleCache, _ := strings.Cut(strings.TrimSpace(string(goPaths)), "\n")
	r := &release{dir: t.TempDir(), env: testenv.Environ(t.TempDir(), "CHECKOUT="+checkout,
		"CGO_ENABLED=0", "GOFLAGS=-trimpath", "GOPROXY=off", "GOCACHE="+buildCache, "GOMODCACHE="+moduleCache)}
	// Go's telemetry would write to the home folder in the background, even as that is removed.
	r.run(t, "go telemetry off")
	// A repository of its own has the uncommitted changes too, and needs none of the checkout's history.
	r.run(t, `git init --quiet --bare ~/origin.git
		git --git-dir ~/origin.git --work-tree "$CHECKOUT" add --all
		git --git-dir ~/origin.git --work-tree "$CHECKOUT" -c user.name=test -c user.email=test@example.com commit --quiet -m Release
		git --git-dir ~/origin.git tag v`+releaseVersion+`
		git clone --quiet "file://$HOME/origin.git" .`)
	// go test reuses a result until a file changes that the test itself has looked at.
	for name := range strings.Lines(r.run(t, "git ls-files README.md Makefile packaging plugin scripts")) {
		_, err := os.Stat(filepath.Join("..", strings.TrimSpace(name)))
		must(t, err)
	}
	r.run(t, "make dist PLATFORMS="+hostPlatform)
	return r
}

// run runs a script in the clone. It has no time limit of its own, as a first build takes minutes.
func (r *release) run(t *testing.T, script string, env ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "sh", "-ec", script)
	cmd.Dir, cmd.Env = r.dir, slices.Concat(r.env, env)
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, output)
	}
	return string(output)
}

// artifact returns the path of a file in dist, once it has matched its checksum.
func (r *release) artifact(t *testing.T, name string) string {
	t.Helper()
	r.run(t, `cd dist; grep -F " $NAME" SHA256SUMS | sha256sum --check`, "NAME="+name)
	return filepath.Join(r.dir, "dist", name)
}

func (r *release) testArchive(t *testing.T) {
	w := newWorkspace(t, newOrigin(t).cacheEverything())
	name := fmt.Sprintf("stagecache_%s_linux_%s", releaseVersion, runtime.GOARCH)
	w.succeed("tar", "-xzf", r.artifact(t, name+".tar.gz"))
	installed := filepath.Join(w.dir, name, "stagecache")
	expectWorkingInstallation(w, installed)

	program, err := elf.Open(installed)
	must(t, err)
	defer program.Close()
	equal(t, "needs a dynamic loader", program.Section(".interp") != nil, false)
}

func (r *release) testNPM(t *testing.T) {
	w := newWorkspace(t, newOrigin(t).cacheEverything())
	w.write("package.json", "{}")
	platformPackage := "serverless-stagecache-linux-" + strings.Replace(runtime.GOARCH, "amd64", "x64", 1)
	r.run(t, `cd "$SERVICE"; npm install --offline --no-audit --ignore-scripts --save-dev "$PLUGIN" "$BINARY"`, "SERVICE="+w.dir,
		"PLUGIN="+r.artifact(t, "serverless-stagecache-"+releaseVersion+".tgz"),
		"BINARY="+r.artifact(t, platformPackage+"-"+releaseVersion+".tgz"))

	var optional map[string]string
	must(t, json.Unmarshal([]byte(w.succeed("node", "-p",
		`JSON.stringify(require("serverless-stagecache/package.json").optionalDependencies)`)), &optional))
	equal(t, "the version of the optional "+platformPackage, optional[platformPackage], releaseVersion)

	// With no PATH, a stagecache elsewhere on this machine cannot stand in.
	w.write("run.js", `require("serverless-stagecache");
		process.env.PATH = "";
		require("serverless-stagecache/lib/binary").runBinary({
			args: process.argv.slice(2), cwd: process.cwd(), env: process.env, input: "", report: console.error, ownsOutput: true,
		});`)
	expectWorkingInstallation(w, "node", "run.js")
}

// testDeb unpacks the package without installing it, and runs the command of its unit.
func (r *release) testDeb(t *testing.T) {
	w, o := newWorkspace(t, nil), newOrigin(t)
	deb := r.artifact(t, "stagecache_1.2.3~rc.1_"+runtime.GOARCH+".deb")
	w.succeed("dpkg-deb", "--raw-extract", deb, "root")
	root := filepath.Join(w.dir, "root")
	findIn(t, filepath.Join(root, "DEBIAN/conffiles"), `^(/etc/stagecache/stagecache\.yml)$`)
	findIn(t, filepath.Join(root, "usr/share/bash-completion/completions/stagecache"), `^ *(complete) .* stagecache$`)

	must(t, os.MkdirAll(filepath.Join(root, "var/log/stagecache"), 0o750))
	command := strings.Fields(findIn(t, filepath.Join(root, "usr/lib/systemd/system/stagecache.service"), `^ExecStart=(.+) \$STAGECACHE_FLAGS$`))
	for i, word := range command {
		if filepath.IsAbs(word) {
			command[i] = root + word
		}
	}
	flags := strings.Fields(findIn(t, filepath.Join(root, "etc/stagecache/environment"), `^STAGECACHE_FLAGS="(.*)"$`))
	g := expectAHit(w, slices.Concat(command, flags, []string{"--origin", "http://" + o.address, "--ttl", "1h"})...)
	equal(t, "purge's answer", w.succeed(command[0], "purge", "--all", "--admin", g.admin), "purged 1 entry\n")
}

func (r *release) testClone(t *testing.T) {
	w, bin := newWorkspace(t, newOrigin(t).cacheEverything()), t.TempDir()
	r.run(t, findIn(t, filepath.Join(r.dir, "README.md"), `^(go install .+)$`), "GOBIN="+bin)
	expectWorkingInstallation(w, filepath.Join(bin, "stagecache"))
}

// findIn returns what the group of pattern matches in a line of a file.
func findIn(t *testing.T, file, pattern string) string {
	t.Helper()
	text, err := os.ReadFile(file)
	must(t, err)
	match := regexp.MustCompile("(?m)" + pattern).FindSubmatch(text)
	if match == nil {
		t.Fatalf("%s has no line like %s", file, pattern)
	}
	return string(match[1])
}

// expectWorkingInstallation checks that a command runs this release, and serves the workspace's definition.
func expectWorkingInstallation(w *workspace, command ...string) {
	w.t.Helper()
	want := fmt.Sprintf("stagecache %s (%s, %s)\n", releaseVersion, runtime.Version(), hostPlatform)
	for _, ask := range []string{"version", "--version"} {
		equal(w.t, ask, w.succeed(command[0], slices.Concat(command[1:], []string{ask})...), want)
	}
	expectAHit(w, append(command, "serve")...)
}

func expectAHit(w *workspace, command ...string) *gateway {
	w.t.Helper()
	freePorts := []string{"--listen", "127.0.0.1:0", "--admin", "127.0.0.1:0"}
	g := &gateway{process: w.start(command[0], slices.Concat(command[1:], freePorts)...)}
	w.t.Cleanup(g.stop)
	g.admin = g.stderr.await(`admin on http://(127\.0\.0\.1:\d+)`)[1]
	g.address = g.stderr.await(`listening on http://(127\.0\.0\.1:\d+)`)[1]
	g.expectMisses("/cats/1")
	g.expectHits("/cats/1")
	return g
}

func TestCompletion(t *testing.T) {
	// Cobra ends its answer with what the shell is to do with the words.
	const anyFile, noFiles, filesWithExtensions = ":0", ":4", ":8"
	w := newWorkspace(t, nil)
	equal(t, "an unknown shell", w.fail("completion", "bogus"), "stagecache: completion needs one of bash, zsh, fish and powershell\n")
	for typed, want := range map[string][]string{
		"vers":                       {"version", noFiles},
		"serve ":                     {"yml", "json", "ts", filesWithExtensions},
		"serve --access-log-format ": {"cloudfront", "json", noFiles},
		"serve --lambda-endpoint ":   {"aws", noFiles},
		"serve --tls-cert ":          {anyFile},
		"serve --ttl ":               {noFiles},
		"check --ignore ":            {"idle-cluster", noFiles},
		"purge ":                     {noFiles},
		"aws apply ":                 {"yml", filesWithExtensions},
		"aws template ":              {"json", filesWithExtensions},
		"aws template -f ":           {"yml", filesWithExtensions},
	} {
		got := strings.Fields(w.succeed(binary, strings.Split("__completeNoDesc "+typed, " ")...))
		for _, word := range want {
			if !slices.Contains(got, word) {
				t.Errorf("completing %q: got %q, which lacks %q", typed, got, word)
			}
		}
	}
}
