package catalog_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/translate"
	"github.com/galley/galley/translate/catalog"
)

func benchEach(b *testing.B, sizes []int, bench func(b *testing.B, engine testdb.Engine, n int)) {
	for _, engine := range testdb.Engines() {
		for _, n := range sizes {
			b.Run(fmt.Sprint(engine.Name, "/", n), func(b *testing.B) {
				defer Recover(b)
				bench(b, engine, n)
			})
		}
	}
}

func benchKey(i int) string { return fmt.Sprintf("screen%d.label%d", i%100, i) }

func generated(n int, format string) texts {
	all := make(texts, n)
	for i := range n {
		all[benchKey(i)] = fmt.Sprintf(format, i)
	}
	return all
}

const benchSource, benchTarget = "{name} has shared folder %d with your team.", "{name} hat den Ordner %d für Ihr Team freigegeben."

// BenchmarkImport reads a file in which every unit is new, and stores them all.
func BenchmarkImport(b *testing.B) {
	for _, format := range formats[:2] {
		b.Run("catalog/"+string(format), func(b *testing.B) {
			benchEach(b, []int{5000, 50_000}, func(b *testing.B, engine testdb.Engine, n int) {
				benchImport(b, engine, german, format, n, func(e env) texts {
					e.put("", generated(n, benchSource))
					return generated(n, benchTarget)
				})
			})
		})
		b.Run("page/"+string(format), func(b *testing.B) {
			benchEach(b, []int{5000, 50_000}, func(b *testing.B, engine testdb.Engine, n int) {
				benchImport(b, engine, french, format, n, func(e env) texts {
					labels, targets := make([]string, n), texts{}
					for i := range labels {
						labels[i], targets[fmt.Sprintf("page.a1.tabs.%d.label", i)] = fmt.Sprintf(benchSource, i), fmt.Sprintf(benchTarget, i)
					}
					Must(e.st.Drafts().Create(e.ctx, pageRef, page("", "", labels...), nil))
					return targets
				})
			})
		})
	}
}

func benchImport(b *testing.B, engine testdb.Engine, ref galley.Ref, format translate.FileFormat, n int, load func(env) texts) {
	b.ReportAllocs()
	for b.Loop() {
		b.StopTimer()
		e := newEnv(b, engine.New(b))
		targets := load(e)
		file := fill(e.export(ref, format), targets)
		b.StartTimer()
		Equal(Must(e.tr.Import(e.ctx, ref, strings.NewReader(file), nil)).Count(translate.OutcomeImported), n)
	}
}

// BenchmarkSet edits one value of a catalog that is fully translated and published.
func BenchmarkSet(b *testing.B) {
	benchEach(b, []int{500, 50_000}, func(b *testing.B, engine testdb.Engine, n int) {
		db := engine.New(b)
		e := newEnv(b, db)
		e.put("", generated(n, benchSource))
		e.put("de", generated(n, benchTarget))
		e.publish("")
		e.publish("de")
		db.Analyze(b)
		b.ReportAllocs()
		var value catalog.Value
		for i := 0; b.Loop(); i++ {
			value = Must(e.Set(e.ctx, "de", benchKey(i*7919%n), "", fmt.Sprint("{name} ", i), nil))
		}
		Equal(e.get("de", value.Key), value)
	})
}
