package scale

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/bench/dbopen"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

var shrink = flag.Int("shrink", 1, "divide the size of each benchmark's store or body by this")

// atSizes runs a benchmark on an empty database for each engine and size.
func atSizes(b *testing.B, unit string, sizes []int, bench func(b *testing.B, db testdb.DB, size int)) {
	for _, engine := range testdb.Engines() {
		b.Run(engine.Name, func(b *testing.B) {
			for _, size := range sizes {
				b.Run(fmt.Sprint(unit, "=", size), func(b *testing.B) {
					defer Recover(b)
					bench(b, engine.New(b), size)
				})
			}
		})
	}
}

// BenchmarkStoreSize has documents of 100 versions, and picks one at random each time.
func BenchmarkStoreSize(b *testing.B) {
	atSizes(b, "versions", []int{100_000 / *shrink, 1_000_000 / *shrink}, func(b *testing.B, db testdb.DB, versions int) {
		const each = 100
		s := open(b, db.Open(b), config())
		s.history(post(0), each)
		multiply(b, db, post(0), versions/each-1)
		fiveOperations(b, s, db, versions/each, each)
	})
}

// BenchmarkHistoryLength has one document. Its writes lengthen the history, so give a small
// fixed count, such as -benchtime 50x.
func BenchmarkHistoryLength(b *testing.B) {
	atSizes(b, "versions", []int{100, max(10_000 / *shrink, 200)}, func(b *testing.B, db testdb.DB, versions int) {
		s := open(b, db.Open(b), config())
		s.history(post(0), versions)
		db.Analyze(b)
		fiveOperations(b, s, db, 1, versions)
	})
}

func fiveOperations(b *testing.B, s site, db testdb.DB, documents, versions int) {
	if dbopen.IsPostgres(string(db)) { // or autovacuum would do it during the measurement
		Must(db.Pool(b).ExecContext(s.ctx, "VACUUM galley_versions, galley_blobs, galley_snapshots, galley_events"))
	}
	r, saves := rand.New(rand.NewPCG(1, 2)), 0
	save := func(ref galley.Ref) { saves++; s.save(ref, text("save ", saves)) }
	run := func(name string, before, op func(galley.Ref)) {
		b.Run(name, func(b *testing.B) {
			defer Recover(b)
			b.ReportAllocs()
			step := func() {
				ref := post(r.IntN(documents))
				if before != nil {
					b.StopTimer()
					before(ref)
					b.StartTimer()
				}
				op(ref)
			}
			for range 10 { // until the statements are prepared and planned
				step()
			}
			for b.Loop() {
				step()
			}
		})
	}
	run("live", nil, func(ref galley.Ref) { True(Must(s.Snapshots().Live(s.ctx, ref)).Version == versions) })
	run("history", nil, func(ref galley.Ref) {
		True(len(Must(s.Versions().List(s.ctx, ref, &galley.ListOptions{Limit: 20})).Items) == 20)
	})
	run("old", nil, func(ref galley.Ref) { Must(s.Versions().Get(s.ctx, ref, 1+r.IntN(versions))) })
	run("save", nil, save)
	run("publish", save, s.publish)
}
