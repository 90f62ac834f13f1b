// Command stagecache is a caching API gateway that runs from the definitions
// that AWS users already have.
package main

import (
	"os"

	"stagecache/internal/cli"
	_ "stagecache/internal/prefault" // for a quicker start
)

func main() {
	os.Exit(cli.Run(os.Args[1:], os.Stdout, os.Stderr))
}
