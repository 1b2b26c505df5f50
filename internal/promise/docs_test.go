package promise

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

func pages() []string {
	return slices.Concat(Must(filepath.Glob(root+"/*.md")), Must(filepath.Glob(root+"/docs/*.md")))
}

// foreign is what a snippet may use besides Galley's packages.
var foreign = []string{
	"github.com/nicksnyder/go-i18n/v2/i18n", "golang.org/x/text/language",
	"bytes", "context", "database/sql", "encoding/json", "errors", "fmt", "io", "log", "log/slog", "net/http", "os", "slices", "strings", "testing", "time",
}

// given is what a snippet may use without declaring it, besides what those before it on its page declare.
const given = `
type Post struct{ Title, Body string }
var (
	ctx                                 context.Context
	st, other                           *galley.Store
	backend                             store.Backend
	db                                  *sql.DB
	ref, novel, banner, source          galley.Ref
	d, draft, article, author           galley.Draft
	token, sourceToken                  galley.Token
	post, content, translation          Post
	before, after, base, ours, theirs   json.RawMessage
	key, cursor, dsn                    string
	selectionStart, selectionEnd        int
	png                                 []byte
	tr                                  *translate.Service
	machine                             translate.Translator
	terms                               glossary.Glossary
	file                                *os.File
	w                                   http.ResponseWriter
	r, request                          *http.Request
	t                                   *testing.T
	err                                 error
)
`

// TestSnippets compiles the Go in the manual. A snippet need not use what it declares.
func TestSnippets(t *testing.T) {
	testdb.Long(t)
	defer Recover(t)
	paths := slices.Concat(publicPackages(t), foreign)
	config := types.Config{Importer: compiled(t, paths), Error: func(err error) {
		if !regexp.MustCompile(`(declared|imported( as \w+)?) and not used`).MatchString(err.Error()) {
			t.Error(err)
		}
	}}
	check := func(source string) {
		files := token.NewFileSet()
		file, err := parser.ParseFile(files, "", source, 0)
		if err != nil {
			t.Error(err)
			return
		}
		_, _ = config.Check("snippets", files, []*ast.File{file}, nil) // config.Error has had each
	}
	snippets := 0
	for _, page := range pages() {
		text, declarations, statements, depth := strings.ReplaceAll(string(Must(os.ReadFile(page))), "\r", ""), "", "", 0
		for _, at := range regexp.MustCompile("(?sm)^```go\n(.*?)^```").FindAllStringSubmatchIndex(text, -1) {
			code := text[at[2]:at[3]]
			placed := fmt.Sprintf("//line %s:%d\n%s", filepath.Base(page), strings.Count(text[:at[2]], "\n")+1, code)
			switch snippets++; {
			case strings.HasPrefix(code, "package "):
				check(placed)
			case regexp.MustCompile(`(?m)^func `).MatchString(code):
				declarations += placed
			default:
				statements, depth = statements+"{\n"+placed, depth+1
			}
		}
		check("package snippets\nimport (\"" + strings.Join(paths, "\"; \"") + "\")\n" + given + declarations +
			"\nfunc _() error {\n" + statements + strings.Repeat("}", depth) + "\nreturn nil\n}")
	}
	True(snippets > 50, snippets)
}

// TestLinks makes sure that each link leads somewhere, and that the README leads to each page.
func TestLinks(t *testing.T) {
	defer Recover(t)
	readme := string(Must(os.ReadFile(root + "/README.md")))
	for _, page := range pages() {
		if name := filepath.Base(page); name != "README.md" && !strings.Contains(readme, name+")") {
			t.Errorf("the README has no link to %s", name)
		}
		prose := regexp.MustCompile("(?s)```.*?```|`[^`\n]*`").ReplaceAllString(string(Must(os.ReadFile(page))), "")
		for _, link := range regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`).FindAllStringSubmatch(prose, -1) {
			target := page
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(page), link[1])
			}
			if _, err := os.Stat(target); err != nil || (link[2] != "" && !hasHeading(target, link[2])) {
				t.Errorf("%s: the link %s leads nowhere", filepath.Base(page), link[0])
			}
		}
	}
}

func hasHeading(page, anchor string) bool {
	headings := regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(string(Must(os.ReadFile(page))), -1)
	return slices.ContainsFunc(headings, func(h []string) bool {
		return regexp.MustCompile(`[^\w-]`).ReplaceAllString(strings.ReplaceAll(strings.ToLower(h[1]), " ", "-"), "") == anchor
	})
}
