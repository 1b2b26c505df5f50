package transfer

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/dossier"
	"github.com/galley/galley/store"
)

// This file tells whether the store has had the units of an arriving line. They have no numbers,
// and a later time alone proves nothing, since both sides may have moved on.

// mergeBase starts the key of a unit row that holds a branch's merge base, which is nobody's work.
const mergeBase = "\x02"

// workOf returns a line's units, with only what an edit gives them.
func workOf(h *dossier.History) []store.Unit {
	work := make([]store.Unit, 0, len(h.Units))
	for _, u := range h.Units {
		if !strings.HasPrefix(u.Key, mergeBase) {
			u.Line, u.Base, u.Memory, u.At = 0, "", "", line.Instant(u.At)
			work = append(work, u)
		}
	}
	return work
}

// digest stands for some units. It is stored, and is empty if there are none.
func digest(units []store.Unit) string {
	if len(units) == 0 {
		return ""
	}
	sum := sha256.New()
	for _, u := range units {
		fmt.Fprintln(sum, u.At.UnixMicro())
		for _, field := range []string{u.Key, u.Source, u.Text, u.Status, u.By, u.Details} {
			fmt.Fprintf(sum, "%d %s", len(field), field)
		}
	}
	return hex.EncodeToString(sum.Sum(nil)[:12])
}

// hadUnits reports whether a stored line of a document has, or can show that it once had, the units
// of an arriving one.
func hadUnits(ctx context.Context, t *line.Txn, doc store.Document, have, arriving *dossier.History) (bool, error) {
	if arriving.Work == store.WorkSaves || (arriving.Imported != "" && arriving.Imported == have.Imported) {
		return true, nil
	}
	work, edited := workOf(arriving), arriving.EditedAt
	missing, further := compare(work, workOf(have))
	if !missing && !slices.ContainsFunc(further, func(u store.Unit) bool { return !u.At.After(edited) }) {
		return true, nil // the store has only added to them
	}
	// What is left is an earlier state of this very line, whose last edit is in the store's log.
	movedOn := have.Draft == 0 || have.EditedAt.After(edited)
	if !movedOn || writtenApart(further, work, edited) {
		return false, nil
	}
	events, err := t.Events().List(ctx, store.EventFilter{
		Collection: doc.Collection, Key: doc.Key, Documents: []string{doc.ID}, Since: edited, Until: edited.Add(time.Microsecond),
		Kinds: []string{event.UnitsEdited, event.Merged, event.VersionDeleted},
	})
	return slices.ContainsFunc(events, func(e store.Event) bool {
		return e.Locale == arriving.Locale && e.Branch == arriving.Branch && e.Actor == arriving.EditedBy
	}), err
}

// compare reports whether the store lacks one of the arriving units, and returns those that only
// the store has.
func compare(arriving, stored []store.Unit) (missing bool, further []store.Unit) {
	unmatched := make(map[store.Unit]int, len(arriving))
	for _, u := range arriving {
		unmatched[u]++
	}
	for _, u := range stored {
		if unmatched[u]--; unmatched[u] < 0 {
			further = append(further, u)
		}
	}
	return len(stored)-len(further) < len(arriving), further
}

// writtenApart reports whether the store wrote something else at the instant of an arriving line's
// last edit, as it can where clocks stand still. A unit keeps its time when its key is renamed.
func writtenApart(further, arriving []store.Unit, edited time.Time) bool {
	unnamed := func(units []store.Unit) (last []store.Unit) {
		for _, u := range units {
			if u.Key = ""; u.At.Equal(edited) {
				last = append(last, u)
			}
		}
		return last
	}
	_, apart := compare(unnamed(arriving), unnamed(further))
	return len(apart) > 0
}
