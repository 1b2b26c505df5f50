package translate_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate"
)

func TestAFileOfTheSourceKeepsReviewedWork(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.ship(home, page("Hi", ""))
		e.as("reviewer").review(fr, titleKey, "Salut")
		var file bytes.Buffer
		OK(e.Export(e.ctx, home, &file, &translate.ExportOptions{Format: translate.JSON}))
		Must(e.Import(e.as("agency").ctx, fr, strings.NewReader(strings.Replace(file.String(), `"Hi"`, `"Coucou"`, 1)), nil))
		Equal(e.units(fr), "Salut reviewed")
	})
}

func TestAFileOfMainKeepsWorkOnABranch(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.ship(home, page("Hi", ""))
		e.fill(fr)
		b := e.branch("b")
		e.as("reviewer").review(b, titleKey, "Salut")
		var file bytes.Buffer
		OK(e.Export(e.ctx, fr, &file, nil))
		Must(e.Import(e.as("agency").ctx, b, &file, nil))
		Equal(e.units(b), "Salut reviewed")
	})
}
