package galley_test

import (
	"encoding/json"
	"fmt"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func TestFieldHistory(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		values := func(ref galley.Ref, path string, o galley.FieldHistoryOptions) (all []string) {
			for o.Limit = 2; ; {
				page := Must(e.Versions().FieldHistory(e.ctx, ref, path, &o))
				all = append(all, Map(page.Items, func(v galley.FieldValue) string { return fmt.Sprintf("%d/%d=%s", v.Version, v.Snapshot, v.Value) })...)
				if o.Cursor = page.Next; o.Cursor == "" {
					return all
				}
			}
		}
		put := func(ref galley.Ref, content string) {
			Must(e.Drafts().Save(e.ctx, ref, galley.Force, json.RawMessage(content), nil))
		}
		e.forkStart("a=0")
		put(hello, `{"l":[{"id":"x","v":1},{"id":"y","v":7}]}`)
		put(hello, `{"l":[{"id":"y","v":7},{"id":"x","v":1}]}`)
		put(hello, `{"l":[{"id":"y","v":7},{"id":"x","v":2}]}`)
		e.publish(hello)
		e.rollback(hello, 2)
		e.rollback(hello, 3)
		put(forkHello, `{"l":[{"id":"x","v":3}]}`)
		Equal(values(hello, "/l/1/v", galley.FieldHistoryOptions{}), []string{"4/0=2", "3/0=1", "2/0=1", "1/0="})
		Equal(values(hello, "/l/1/v", galley.FieldHistoryOptions{ChangesOnly: true}), []string{"4/0=2", "2/0=1"})
		Equal(values(hello, "a", galley.FieldHistoryOptions{ChangesOnly: true}), []string{"2/0=", `1/0="0"`})
		Equal(values(forkHello, "/l/0/v", galley.FieldHistoryOptions{}), []string{"4/0=3", "3/0=1", "2/0=1", "1/0="})
		Equal(values(forkHello, "/l/1/v", galley.FieldHistoryOptions{Snapshots: true, ChangesOnly: true}), []string{"2/3=1", "4/2=2"})
		e.create(key("unpublished"), "x")
		Equal(values(key("unpublished"), "title", galley.FieldHistoryOptions{Snapshots: true}), nil)
		Equal(values(forkOn("b", key("unpublished")), "title", galley.FieldHistoryOptions{}), []string{`1/0="x"`})
		Is(Err(e.Versions().FieldHistory(e.ctx, hello, "", nil)), galley.ErrInvalid, "path")
		Is(Err(e.Versions().FieldHistory(e.ctx, hello, "a", &galley.FieldHistoryOptions{Cursor: "?"})), galley.ErrInvalid)
		Is(Err(e.Versions().FieldHistory(e.ctx, key("none"), "a", nil)), galley.ErrNotFound)
	})
}
