package past

import (
	"encoding/json"
	"fmt"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestFieldHistory(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		values := func(ref galley.Ref, path string, o galley.FieldHistoryOptions) (all []string) {
			for o.Limit = 2; ; {
				page := Must(e.Versions().FieldHistory(e.Ctx, ref, path, &o))
				all = append(all, Map(page.Items, func(v galley.FieldValue) string { return fmt.Sprintf("%d/%d=%s", v.Version, v.Snapshot, v.Value) })...)
				if o.Cursor = page.Next; o.Cursor == "" {
					return all
				}
			}
		}
		put := func(ref galley.Ref, content string) {
			Must(e.Drafts().Save(e.Ctx, ref, galley.Force, json.RawMessage(content), nil))
		}
		e.StartB("a=0")
		put(Hello, `{"l":[{"id":"x","v":1},{"id":"y","v":7}]}`)
		put(Hello, `{"l":[{"id":"y","v":7},{"id":"x","v":1}]}`)
		put(Hello, `{"l":[{"id":"y","v":7},{"id":"x","v":2}]}`)
		e.Publish(Hello)
		e.Rollback(Hello, 2)
		e.Rollback(Hello, 3)
		put(HelloB, `{"l":[{"id":"x","v":3}]}`)
		Equal(values(Hello, "/l/1/v", galley.FieldHistoryOptions{}), []string{"4/0=2", "3/0=1", "2/0=1", "1/0="})
		Equal(values(Hello, "/l/1/v", galley.FieldHistoryOptions{ChangesOnly: true}), []string{"4/0=2", "2/0=1"})
		Equal(values(Hello, "a", galley.FieldHistoryOptions{ChangesOnly: true}), []string{"2/0=", `1/0="0"`})
		Equal(values(HelloB, "/l/0/v", galley.FieldHistoryOptions{}), []string{"4/0=3", "3/0=1", "2/0=1", "1/0="})
		Equal(values(HelloB, "/l/1/v", galley.FieldHistoryOptions{Snapshots: true, ChangesOnly: true}), []string{"2/3=1", "4/2=2"})
		e.Create(Key("unpublished"), "x")
		Equal(values(Key("unpublished"), "title", galley.FieldHistoryOptions{Snapshots: true}), nil)
		Equal(values(OnBranch("b", Key("unpublished")), "title", galley.FieldHistoryOptions{}), []string{`1/0="x"`})
		Is(Err(e.Versions().FieldHistory(e.Ctx, Hello, "", nil)), galley.ErrInvalid, "path")
		Is(Err(e.Versions().FieldHistory(e.Ctx, Hello, "a", &galley.FieldHistoryOptions{Cursor: "?"})), galley.ErrInvalid)
		Is(Err(e.Versions().FieldHistory(e.Ctx, Key("none"), "a", nil)), galley.ErrNotFound)
	})
}
