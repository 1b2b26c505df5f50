package cascade

import (
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func BenchmarkDeleteVersion(b *testing.B) {
	BenchEach(b, galley.Collection{}, func(b *testing.B, e Env) {
		r := Seeded()
		e.Create(Hello, "first")
		for b.Loop() {
			b.StopTimer()
			var images []galley.Upload
			for range 3 {
				images = append(images, galley.Upload{MediaType: "image/png", Data: []byte(Letters(r, 200<<10))})
			}
			d := Must(e.Drafts().Save(e.Ctx, Hello, galley.Force, Post{Body: Letters(r, 20<<10)}, &galley.SaveOptions{Attachments: images}))
			for i := range 5 {
				span := galley.Span{Field: "body", Start: i, End: 20}
				Must(e.Annotations().Add(e.Ctx, Hello, d.Version, galley.AnnotationQuestion, "why?", &galley.AnnotateOptions{Span: span}))
			}
			b.StartTimer()
			Equal(Must(e.Versions().Delete(e.Ctx, Hello, d.Version, nil)).Removed, galley.Removed{Versions: 1, Attachments: 3, Files: 3, Annotations: 5})
		}
	})
}
