package promise

import (
	"fmt"
	"go/types"
	"os"
	"slices"
	"strings"
	"testing"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

// TestAPI compares facts about the exported API with the baseline. Each is something that a program
// can rely on, so losing one is an incompatible change.
func TestAPI(t *testing.T) {
	testdb.Long(t)
	defer Recover(t)
	const baseline = "testdata/api.txt"
	paths := publicPackages(t)
	packages := compiled(t, paths)
	var now []string
	for _, path := range paths {
		now = append(now, facts(Must(packages.Import(path)))...)
	}
	slices.Sort(now)
	promised := strings.FieldsFunc(string(Must(os.ReadFile(baseline))), func(r rune) bool { return r == '\n' || r == '\r' })
	for _, fact := range promised {
		if !slices.Contains(now, fact) {
			t.Errorf("an incompatible change has ended this: %s", fact)
		}
	}
	if *record && !t.Failed() {
		OK(os.WriteFile(baseline, []byte(strings.Join(now, "\n")+"\n"), 0o600))
	} else if len(now) > len(promised) {
		t.Error("the API has grown; if that is meant, run go test ./internal/promise -record")
	}
}

func facts(pkg *types.Package) (all []string) {
	qualify := func(other *types.Package) string {
		if other == pkg {
			return ""
		}
		return other.Name()
	}
	add := func(format string, args ...any) { all = append(all, pkg.Name()+": "+fmt.Sprintf(format, args...)) }
	text := func(t types.Type) string { return types.TypeString(unnamed(t), qualify) }
	for _, name := range pkg.Scope().Names() {
		switch object := pkg.Scope().Lookup(name).(type) {
		case *types.Const:
			if object.Exported() {
				add("const %s %s = %s", name, text(object.Type()), object.Val().ExactString())
			}
		case *types.TypeName:
			if object.Exported() {
				typeFacts(object, text, add)
			}
		default:
			if object.Exported() {
				add("%s %s", name, text(object.Type()))
			}
		}
	}
	return all
}

func typeFacts(object *types.TypeName, text func(types.Type) string, add func(string, ...any)) {
	name, t := object.Name(), object.Type()
	switch u := t.Underlying().(type) {
	case *types.Struct:
		if add("type %s struct", text(t)); types.Comparable(t) {
			add("type %s can be compared", name)
		}
		for field := range u.Fields() {
			if field.Exported() {
				add("field %s.%s %s", name, field.Name(), text(field.Type()))
			}
		}
	case *types.Interface: // on one line, since a further method would break implementations
		var parts []string
		for method := range u.Methods() {
			parts = append(parts, method.Name()+" "+text(method.Type()))
		}
		if !u.IsMethodSet() {
			parts = append(parts, text(u))
		}
		add("type %s interface {%s}", text(t), strings.Join(parts, "; "))
		return
	default:
		add("type %s %s", text(t), text(u))
	}
	onValue := types.NewMethodSet(t)
	for method := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		receiver := "(*" + name + ")"
		if onValue.Lookup(method.Obj().Pkg(), method.Obj().Name()) != nil {
			receiver = name
		}
		if method.Obj().Exported() {
			add("method %s.%s %s", receiver, method.Obj().Name(), text(method.Type()))
		}
	}
}

// unnamed drops the names of a function's parameters, on which nothing relies.
func unnamed(t types.Type) types.Type {
	signature, ok := t.(*types.Signature)
	if !ok || signature.TypeParams() != nil {
		return t
	}
	strip := func(tuple *types.Tuple) *types.Tuple {
		var vars []*types.Var
		for v := range tuple.Variables() {
			vars = append(vars, types.NewParam(0, nil, "", unnamed(v.Type())))
		}
		return types.NewTuple(vars...)
	}
	return types.NewSignatureType(nil, nil, nil, strip(signature.Params()), strip(signature.Results()), signature.Variadic())
}

// TestImports holds the packages to one direction, and each adapter to its own driver.
func TestImports(t *testing.T) {
	defer Recover(t)
	for path, unwanted := range map[string][]string{
		"./store":          {module + "/internal", module + "/diff", "github.com/lib"},
		".":                {module + "/translate", module + "/internal/sqlstore", "modernc.org", "github.com/lib/pq", "net/http"},
		"./store/postgres": {"modernc.org"},
		"./store/sqlite":   {"github.com/lib/pq"},
		"./xliff":          {module + "/store"},
		"./diff":           {module + "/store"},
		"./translate/...":  {"modernc.org", "github.com/lib/pq"},
		"./examples/cms":   {"github.com/chromedp", "testing", "github.com/google/go-cmp"},
	} {
		for _, dependency := range goList(t, "-deps", path) {
			True(!slices.ContainsFunc(unwanted, func(prefix string) bool { return strings.HasPrefix(dependency, prefix) }), path, dependency)
		}
	}
	True(!slices.ContainsFunc(goList(t, "-f", `{{join .Imports "\n"}}`, "./examples/cms"), func(path string) bool { return strings.Contains(path, "/internal/") }))
	True(!strings.Contains(string(Must(os.ReadFile(root+"/go.mod"))), "replace"))
}
