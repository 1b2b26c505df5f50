package promise

import (
	"flag"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

const module, root = "github.com/galley/galley", "../.."

var record = flag.Bool("record", false, "add what is new to the API's baseline, and write the databases that are missing")

func TestMain(m *testing.M) { testdb.Main(m) }

// goList runs go list in the module's root, and returns its lines.
func goList(t *testing.T, args ...string) []string {
	cmd := exec.CommandContext(t.Context(), "go", append([]string{"list"}, args...)...)
	cmd.Dir, cmd.Stderr = root, os.Stderr
	return strings.Split(strings.TrimSpace(string(Must(cmd.Output()))), "\n")
}

// publicPackages returns those that a host can import.
func publicPackages(t *testing.T) []string {
	return slices.DeleteFunc(goList(t, "./..."), func(path string) bool {
		return strings.Contains(path, "/internal/") || strings.Contains(path, "/examples/")
	})
}

// compiled returns an importer of some packages and all that they need.
func compiled(t *testing.T, paths []string) types.Importer {
	files := map[string]string{}
	for _, line := range goList(t, append([]string{"-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}"}, paths...)...) {
		path, file, _ := strings.Cut(line, " ")
		files[path] = file
	}
	return importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(files[path]) })
}
