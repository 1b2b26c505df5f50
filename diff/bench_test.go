package diff_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/galley/galley/diff"
	. "github.com/galley/galley/internal/tests/expect"
)

// prose returns random words from one vocabulary, with a separator after each 60.
func prose(seed uint64, size int, separator string) string {
	r := rand.New(rand.NewPCG(seed, 0))
	var out strings.Builder
	for i := 1; out.Len() < size; i++ {
		fmt.Fprintf(&out, "w%x ", r.IntN(1+r.IntN(5000)))
		if i%60 == 0 {
			out.WriteString(separator)
		}
	}
	return out.String()
}

func BenchmarkCompare(b *testing.B) {
	run := func(name string, side func(n int) []byte) {
		b.Run(name, func(b *testing.B) {
			defer Recover(b)
			before, after := side(1), side(2)
			b.ReportAllocs()
			for b.Loop() {
				Must(diff.Compare(before, after))
			}
		})
	}
	run("unrelated 1 MB", func(n int) []byte { return quote(prose(uint64(n), 1e6, "\n\n")) })
	run("unrelated 1 MB in one line", func(n int) []byte { return quote(prose(uint64(n), 1e6, "")) })
	for _, char := range []string{"a", ".", "\n", "猫", "🇩", "\u0301"} {
		run(fmt.Sprintf("200 KB of %+q", char), func(n int) []byte {
			return quote(fmt.Sprint(n, strings.Repeat(char, 200_000/len(char)), n))
		})
	}
	run("50 MiB with two edits", func(n int) []byte { return quote(fmt.Sprint(n, prose(0, 50<<20, "\n\n"), n)) })
	run("unrelated 50 MiB", func(n int) []byte { return quote(prose(uint64(n), 50<<20, "\n\n")) })
	run("50 MiB of numbers 200 deep", func(n int) []byte {
		return fmt.Append(nil, strings.Repeat("[", 200), strings.Repeat("0,", 25<<20), n, strings.Repeat("]", 200))
	})
	run("100,000 shuffled blocks", func(n int) []byte {
		ids := rand.New(rand.NewPCG(uint64(n), 0)).Perm(100_000)
		return []byte("[" + strings.Join(Map(ids, func(id int) string { return fmt.Sprintf(`{"id":%d}`, id) }), ",") + "]")
	})
}

func BenchmarkMerge(b *testing.B) {
	for _, size := range []int{22_000, 50 << 20} {
		b.Run(fmt.Sprint(size, " bytes"), func(b *testing.B) {
			defer Recover(b)
			text := prose(0, size, "\n\n")
			base, ours, theirs := quote("One. Two. "+text), quote("First. Two. "+text+"End."), quote("One. Second. "+text)
			b.ReportAllocs()
			for b.Loop() {
				merged, _ := merge(base, ours, theirs)
				True(merged != nil)
			}
		})
	}
}
