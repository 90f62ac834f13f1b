package e2e

import (
	"strings"
	"testing"
)

// Go initializes packages by their imports and names, so a new import could undo this in silence.
func TestTheHeapIsMappedBeforeTheLibrariesAreInitialized(t *testing.T) {
	t.Parallel()
	p := newWorkspace(t, nil, "GODEBUG=inittrace=1").start(binary, "version")
	equal(t, "exit code", p.exitCode(), 0)
	_, later, _ := strings.Cut(p.stderr.String(), "init stagecache/internal/prefault ")
	if !strings.Contains(later, "init os ") {
		t.Error("prefault was not initialized before os, which nearly every library waits for")
	}
}
