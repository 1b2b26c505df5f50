package xliff_test

import (
	"fmt"
	"io"
	"testing"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/xliff"
)

func BenchmarkCodec(b *testing.B) {
	for _, version := range []string{"2.0", "1.2"} {
		for _, n := range []int{5_000, 50_000} {
			all := make([]xliff.Unit, n)
			for i := range all {
				all[i] = xliff.Unit{Key: fmt.Sprintf("page.widget.w%d.content", i), Source: "Save your changes before you leave.", Target: "Enregistrez avant de quitter la page."}
			}
			doc := document(version, all...)
			text := Must(encode(doc))
			for _, op := range []struct {
				name string
				run  func() error
			}{
				{"Decode", func() error { return Err(decode(text)) }},
				{"Encode", func() error { return xliff.Encode(io.Discard, doc) }},
			} {
				b.Run(fmt.Sprintf("%s/%s/%d", op.name, version, n), func(b *testing.B) {
					b.SetBytes(int64(len(text)))
					b.ReportAllocs()
					for b.Loop() {
						OK(op.run())
					}
				})
			}
		}
	}
}
