// Package schedule makes, lists, moves and cancels schedules. Package runner makes them take effect.
//
// It writes schedules, and seals the versions that they pin. It publishes nothing.
package schedule

import (
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/publish"
	"github.com/galley/galley/store"
)

// The actions of a schedule.
const (
	Publish   = "publish"
	Unpublish = "unpublish"
	Release   = "release"
)

// Details is what a schedule records besides its columns. Its JSON is part of the stored format,
// and of exports.
type Details struct {
	Action           string   `json:"action"`
	Actor            string   `json:"actor,omitempty"`
	System           bool     `json:"system,omitempty"`
	Teams            []string `json:"teams,omitempty"`
	Seen             string   `json:"seen,omitempty"`      // the state that a branch is pinned to
	Unpublish        []int    `json:"unpublish,omitempty"` // the items of a release that do, from 0
	IgnoreReferences bool     `json:"ignore_references,omitempty"`
}

// Encode returns the details as they are stored.
func (d Details) Encode() string {
	text, _ := json.Marshal(d) // strings and booleans always marshal
	return string(text)
}

// Check tests that the action fits what a schedule concerns.
func (d Details) Check(branch string, items int) error {
	switch d.Action {
	case Publish, Unpublish:
		if branch != "" || items != 1 {
			return fault.Errorf(fault.ErrInvalid, `the action %q needs one of "items", and no "branch"`, d.Action)
		}
	case Release:
		if (branch == "") == (items == 0) {
			return fault.Errorf(fault.ErrInvalid, `the action %q needs either "items" or a "branch"`, d.Action)
		}
	default:
		return fault.Errorf(fault.ErrInvalid, "the action %.50q is not publish, unpublish or release", d.Action)
	}
	return check.Fields("schedule", append([]string{d.Actor}, d.Teams...)...)
}

// DetailsOf decodes and checks a schedule's.
func DetailsOf(s store.Schedule) (d Details, err error) {
	if err = json.Unmarshal([]byte(s.Details), &d); err == nil {
		err = d.Check(s.Branch, len(s.Items))
	}
	if err != nil {
		return Details{}, fault.Errorf(fault.ErrCorrupt, "schedule %s is damaged (%s); cancel it", s.ID, err.Error())
	}
	return d, nil
}

// CheckDue refuses a time that a schedule cannot have.
func CheckDue(at time.Time) error {
	if !check.IsTime(at) {
		return fault.Errorf(fault.ErrInvalid, "its time is not set, or not between the years 1 and 9999")
	}
	return nil
}

// Schedule is a stored one as it is read.
type Schedule struct {
	Record  store.Schedule
	Details Details // zero if they are damaged
	// Subjects holds the line of each item, with its document. For a branch there is one, with
	// only that set.
	Subjects []store.Head
}

// Read completes a schedule's record. One that is damaged can still be listed, to be cancelled.
func Read(ctx context.Context, t *line.Txn, record store.Schedule) (Schedule, error) {
	s := Schedule{Record: record}
	s.Details, _ = DetailsOf(record)
	if record.Branch != "" {
		s.Subjects = []store.Head{{Line: store.Line{Branch: record.Branch}}}
		return s, nil
	}
	ids := make([]int64, len(record.Items))
	for i, item := range record.Items {
		ids[i] = item.Line
	}
	heads, err := t.Lines().ByID(ctx, ids)
	if err != nil {
		return s, err
	}
	byID := map[int64]store.Head{}
	for _, h := range heads {
		byID[h.Line.ID] = h
	}
	for _, id := range ids {
		s.Subjects = append(s.Subjects, byID[id])
	}
	return s, nil
}

// Items returns what a schedule of lines concerns. Their bases were checked when it was made.
func (s Schedule) Items(e *line.Engine) (items []publish.Item) {
	if s.Record.Branch != "" {
		return nil
	}
	for i, h := range s.Subjects {
		ref := e.RefOf(address.OfLine(h.Document, h.Line))
		items = append(items, publish.Item{Ref: ref, Base: line.Base{Checked: true}, Version: s.Record.Items[i].Version, Unpublish: slices.Contains(s.Details.Unpublish, i)})
	}
	return items
}

// Log writes an event for each of a schedule's subjects.
func Log(ctx context.Context, t *line.Txn, record store.Schedule, kind string) error {
	s, err := Read(ctx, t, record)
	if err != nil {
		return err
	}
	for i, h := range s.Subjects {
		e := store.Event{Kind: kind, Document: h.Document.ID, Address: address.OfLine(h.Document, h.Line), At: t.Now(), Note: record.ID}
		if record.Branch == "" {
			e.Version = record.Items[i].Version
		}
		if err := t.Record(ctx, e); err != nil {
			return err
		}
	}
	return nil
}

// Each calls visit with every schedule, the earliest first.
func Each(ctx context.Context, t *line.Txn, visit func(store.Schedule)) error {
	for filter := (store.ScheduleFilter{Limit: line.BatchSize}); ; {
		found, err := t.Schedules().List(ctx, filter, store.LockNone)
		if err != nil || len(found) == 0 {
			return err
		}
		for _, filter.After = range found {
			visit(filter.After)
		}
	}
}
