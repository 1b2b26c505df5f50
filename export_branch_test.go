package galley_test

import (
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func TestExportCarriesBranches(t *testing.T) {
	eachWith(t, exportConfig, func(e env) {
		e.forkStart("a=0 b=0 c=0")
		for _, name := range []string{"released", "abandoned", "empty"} {
			Must(e.Branches().Create(e.ctx, name, &galley.BranchOptions{Description: "about " + name}))
		}
		e.forkSave(forkHello, "a=1", &galley.SaveOptions{Attachments: []galley.Upload{{Data: []byte("x")}}})
		e.forkSet(forkOn("released", hello), "b=1")
		e.create(forkOn("abandoned", key("never")), "never")
		OK(e.Branches().Abandon(e.ctx, "abandoned"))
		Must(e.as("editor-2").Branches().Release(e.as("editor-2").ctx, "released", nil))
		e.mergeB()
		e.mergeUpdateB()
		e.forkSet(forkHello, "a=2")
		e.forkSet(hello, "c=1")
		Must(e.Reviews().Request(e.ctx, "b", []string{"editor-2"}, nil))
		observe := func(e env) []any {
			return []any{
				Must(e.Branches().List(e.ctx, nil)), e.forkChanges(), e.draft(forkHello), e.history(forkHello), e.draft(forkOn("empty", hello)),
				e.draft(forkOn("abandoned", key("never"))), e.blameOf(galley.Point{Ref: hello}),
				Must(e.Reviews().Status(e.ctx, "b")), Must(e.Notifications().Unread(e.as("editor-2").ctx)),
			}
		}

		other, text := e.onOtherEngine(), e.exportText()
		for range 2 {
			Equal(Must(other.importText(text)).Check.Violations, nil)
			Equal(other.exportText(), text)
		}
		Equal(observe(other), observe(e))
		other.mergeB()
		other.forkIs(hello, "a=2 b=1 c=1")
		other.sound()

		// A chosen document takes only the branches that it is on.
		text = e.exportText(key("never"))
		Equal(strings.Count(text, `{"branch":{`), 1)
		Must(other.Branches().Delete(e.ctx, "abandoned", nil))
		lines := strings.SplitN(text, "\n", 3)
		Is(Err(other.importText(lines[0]+"\n"+lines[2])), galley.ErrInvalid, `branch "abandoned"`)
		Is(Err(other.importText(strings.Replace(text, `"state":"abandoned"`, `"state":"lost"`, 1))), galley.ErrInvalid, "state")
		Must(other.Branches().Create(e.ctx, "abandoned", nil))
		Is(Err(other.importText(text)), galley.ErrExists, "another branch")
	})
}
