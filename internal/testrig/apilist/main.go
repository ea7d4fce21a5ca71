// Apilist prints the exported API of the module in the current folder, one promise a line, in the
// manner of Go's own api folder. A line that disappears between two runs is a broken promise.
package main

import (
	"fmt"
	"go/importer"
	"go/token"
	"io"
	"log"
	"os"
	"os/exec"
	"slices"
	"strings"
)

func main() {
	log.SetFlags(0)
	list := exec.Command("go", "list", "-export", "-deps", "-f",
		"{{.ImportPath}} {{.Export}} {{with .Module}}{{if .Main}}{{.Path}}{{end}}{{end}} {{.Name}}", "./...")
	list.Stderr = os.Stderr
	output, err := list.Output()
	if err != nil {
		log.Fatal(err)
	}
	exports, module := map[string]string{}, ""
	var public []string
	for line := range strings.Lines(string(output)) {
		fields := strings.Fields(line)
		exports[fields[0]] = fields[1]
		if len(fields) == 4 && fields[3] != "main" && !strings.Contains(fields[0]+"/", "/internal/") {
			public, module = append(public, fields[0]), fields[2]
		}
	}
	packages := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	var lines []string
	for _, path := range public {
		pkg, err := packages.Import(path)
		if err != nil {
			log.Fatal(err)
		}
		for _, promise := range promises(pkg) {
			lines = append(lines, strings.TrimPrefix(path, module[:strings.LastIndexByte(module, '/')+1])+": "+promise)
		}
	}
	slices.Sort(lines)
	fmt.Println(strings.Join(lines, "\n"))
}
