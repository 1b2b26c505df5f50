package model_test

import (
	"go/ast"
	"go/parser"
	gotoken "go/token"
	"go/types"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate"
	"github.com/galley/galley/translate/catalog"
)

// TestSequencesUseEveryMethod reads the machine's source, because a short run does not draw every step.
// It knows a receiver by how the machine spells it.
func TestSequencesUseEveryMethod(t *testing.T) {
	defer Recover(t)
	used := selectors()
	var missing []string
	need := func(receivers []string, name string) {
		if !slices.ContainsFunc(receivers, func(r string) bool { return used[r+"."+name] }) {
			missing = append(missing, receivers[0]+"."+name)
		}
	}
	var needAll func(reflect.Type, ...string)
	needAll = func(of reflect.Type, receivers ...string) {
		for method := range of.Methods() {
			need(receivers, method.Name)
			if f := method.Type; f.NumOut() == 1 && strings.HasSuffix(f.Out(0).Name(), "Repo") {
				needAll(f.Out(0), Map(receivers, func(r string) string { return r + "." + method.Name + "()" })...)
			}
		}
	}
	needAll(reflect.TypeFor[*galley.Store](), "m.st", "m.reader")
	needAll(reflect.TypeFor[*translate.Service](), "m.translator()")
	needAll(reflect.TypeFor[*catalog.Project](), "m.project()")
	need([]string{"glossary"}, "Load")
	need([]string{"glossary"}, "Save")
	Equal(missing, nil)
}

// selectors returns each expression such as m.st.Drafts().Save in this package.
func selectors() map[string]bool {
	found := map[string]bool{}
	for _, name := range Must(filepath.Glob("*_test.go")) {
		for node := range ast.Preorder(Must(parser.ParseFile(gotoken.NewFileSet(), name, nil, parser.SkipObjectResolution))) {
			if selector, ok := node.(*ast.SelectorExpr); ok {
				found[types.ExprString(selector)] = true
			}
		}
	}
	return found
}
