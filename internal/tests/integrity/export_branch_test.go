package integrity

import (
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestExportCarriesBranches(t *testing.T) {
	EachWith(t, ExportConfig, func(e Env) {
		e.StartB("a=0 b=0 c=0")
		for _, name := range []string{"released", "abandoned", "empty"} {
			Must(e.Branches().Create(e.Ctx, name, &galley.BranchOptions{Description: "about " + name}))
		}
		e.SaveFields(HelloB, "a=1", &galley.SaveOptions{Attachments: []galley.Upload{{Data: []byte("x")}}})
		e.SetFields(OnBranch("released", Hello), "b=1")
		e.Create(OnBranch("abandoned", Key("never")), "never")
		OK(e.Branches().Abandon(e.Ctx, "abandoned"))
		Must(e.As("editor-2").Branches().Release(e.As("editor-2").Ctx, "released", nil))
		e.MergeB()
		e.UpdateB()
		e.SetFields(HelloB, "a=2")
		e.SetFields(Hello, "c=1")
		Must(e.Reviews().Request(e.Ctx, "b", []string{"editor-2"}, nil))
		observe := func(e Env) []any {
			return []any{
				Must(e.Branches().List(e.Ctx, nil)), e.ChangesB(), e.Draft(HelloB), e.History(HelloB), e.Draft(OnBranch("empty", Hello)),
				e.Draft(OnBranch("abandoned", Key("never"))), e.Blame(galley.Point{Ref: Hello}),
				Must(e.Reviews().Status(e.Ctx, "b")), Must(e.Notifications().Unread(e.As("editor-2").Ctx)),
			}
		}

		other, text := e.OnOtherEngine(), e.ExportText()
		for range 2 {
			Equal(Must(other.ImportText(text)).Check.Violations, nil)
			Equal(other.ExportText(), text)
		}
		Equal(observe(other), observe(e))
		other.MergeB()
		other.HasFields(Hello, "a=2 b=1 c=1")
		other.Sound()

		// A chosen document takes only the branches that it is on.
		text = e.ExportText(Key("never"))
		Equal(strings.Count(text, `{"branch":{`), 1)
		Must(other.Branches().Delete(e.Ctx, "abandoned", nil))
		lines := strings.SplitN(text, "\n", 3)
		Is(Err(other.ImportText(lines[0]+"\n"+lines[2])), galley.ErrInvalid, `branch "abandoned"`)
		Is(Err(other.ImportText(strings.Replace(text, `"state":"abandoned"`, `"state":"lost"`, 1))), galley.ErrInvalid, "state")
		Must(other.Branches().Create(e.Ctx, "abandoned", nil))
		Is(Err(other.ImportText(text)), galley.ErrExists, "another branch")
	})
}
