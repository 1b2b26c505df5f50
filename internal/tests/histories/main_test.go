package histories

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"
	"testing"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

var (
	seedFlag  = flag.Int("histories.seed", 0, "play only the history with this seed, and print it")
	countFlag = flag.Int("histories.count", 0, "how many histories to play for each kind and engine")
	showFlag  = flag.Int("histories.show", 1, "how many failures to shrink and print for each kind, engine and oracle")
)

// The histories of each kind, by engine.
var (
	shortCount = map[string]int{"sqlite": 12, "postgres": 2}
	longCount  = map[string]int{"sqlite": 2500, "postgres": 250}
)

// perDatabase is how many histories share a database.
const perDatabase = 100

func TestMain(m *testing.M) { testdb.Main(m) }

func TestHistories(t *testing.T) {
	for _, engine := range testdb.Engines() {
		t.Run(engine.Name, func(t *testing.T) {
			t.Parallel()
			for _, k := range kinds {
				t.Run(k.name, func(t *testing.T) {
					t.Parallel()
					defer Recover(t)
					playAll(t, engine, k)
				})
			}
		})
	}
}

func seedsFor(engine string) (seeds []int) {
	count := shortCount[engine]
	switch {
	case *seedFlag != 0:
		return []int{*seedFlag}
	case *countFlag != 0:
		count = *countFlag
	case os.Getenv("GALLEY_LONG") == "1":
		count = longCount[engine]
	}
	for seed := 1; seed <= count; seed++ {
		seeds = append(seeds, seed)
	}
	return seeds
}

func playAll(t *testing.T, engine testdb.Engine, k *kind) {
	seeds, failed := seedsFor(engine.Name), map[string][]int{}
	for batch := range slices.Chunk(seeds, perDatabase) {
		db := openDatabase(t, engine)
		for _, seed := range batch {
			h := draw(k, seed)
			if *seedFlag != 0 {
				t.Logf("seed %d\n%s", seed, play(db, h, plain).story())
			}
			for _, f := range judge(db, h, h.variant) {
				failed[f.oracle] = append(failed[f.oracle], seed)
				if len(failed[f.oracle]) <= *showFlag {
					again := fmt.Sprintf("go test ./internal/tests/histories -run '%s$' -histories.seed %d", t.Name(), seed)
					t.Errorf("seed %d breaks oracle %s\n%s\n%s", seed, f.oracle, shrink(db, h, f).story, again)
				}
			}
		}
		db.close()
	}
	for _, oracle := range slices.Sorted(maps.Keys(failed)) {
		of := failed[oracle]
		t.Errorf("%d of %d histories break oracle %s; the first seeds are %v", len(of), len(seeds), oracle, of[:min(len(of), 10)])
	}
	t.Logf("played %d histories", len(seeds))
}
