package translate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/rules/unit"
)

// Translator is a machine translation service.
type Translator interface {
	// Translate returns a result for each segment, in order. With an error it may return fewer, and
	// those are kept. from and to are BCP 47 tags.
	Translate(ctx context.Context, from, to string, segments []Segment) ([]Result, error)
}

// Result is the translation of one segment.
type Result struct {
	Text     string
	Provider string
	Cost     float64 // in the host's own unit
	// Err says why this segment has no translation. The others are not affected.
	Err error
}

// ProviderMemory is the Provider of a unit that came from the translation memory.
const ProviderMemory = "memory"

// batchSize bounds what an interruption can lose.
const batchSize = 50

// MachineOptions are the options of [Service.Translate].
type MachineOptions struct {
	// Locales are the targets if the ref names none. The default is as in [Service.List], and
	// leaves alone those that are saved directly.
	Locales []string
	// KeepStale leaves stale units that a person wrote for a person to update.
	KeepStale bool
}

// MachineReport says what a run did in one locale.
type MachineReport struct {
	Locale     string
	Recalled   int // units that the translation memory had
	Translated int
	Cost       float64
	// Failed holds why each of the other units has no translation, by key.
	Failed map[string]error
}

// Translate fills the missing and stale units of one or many locales: from the translation memory
// where it can, and otherwise by machine, sending each distinct text once. It touches no fresh unit,
// nor one that changes while it runs. The text that a page's stale unit had stays in the memory.
//
// No transaction is open while the machine works, and each batch is stored as it comes. So after an
// error the reports say what was kept, and running it again pays only for the rest.
func (s *Service) Translate(ctx context.Context, ref galley.Ref, machine Translator, opts *MachineOptions) (reports []MachineReport, err error) {
	o := *cmp.Or(opts, new(MachineOptions))
	if machine == nil {
		return nil, fault.Errorf(galley.ErrInvalid, "galley: translate %.200s: the translator is nil", ref)
	}
	locales := []string{ref.Locale}
	if ref.Locale == "" {
		err = s.with(ctx, ref, operation{verb: "translate", source: true, keys: []string{}}, func(ctx context.Context, source *job) (err error) {
			if locales, err = s.locales(ctx, source, o.Locales); err == nil && len(locales) == 0 {
				err = fault.Errorf(galley.ErrInvalid, "there is no locale to translate it into; name one")
			}
			return err
		})
	}
	for i := 0; i < len(locales) && err == nil; i++ {
		r := &run{Service: s, ref: ref, machine: machine, named: ref.Locale != "" || len(o.Locales) > 0}
		r.ref.Locale, r.Locale = locales[i], locales[i]
		err = r.translate(ctx, o)
		reports = append(reports, r.MachineReport)
	}
	return reports, err
}

// run translates into one locale.
type run struct {
	*Service
	MachineReport
	ref     galley.Ref
	machine Translator
	from    string
	named   bool // the caller asked for this locale
	// open holds a segment for each distinct text, and waiting the units that will get its result.
	open    []Segment
	waiting map[Segment][]Unit
}

func (r *run) translate(ctx context.Context, o MachineOptions) error {
	err := r.with(ctx, r.ref, operation{verb: "translate", write: true}, func(ctx context.Context, j *job) error { return r.recall(ctx, j, o) })
	if err != nil {
		r.Recalled = 0
		return err
	}
	// A service may take one context for a whole request.
	slices.SortStableFunc(r.open, func(a, b Segment) int { return cmp.Compare(a.Context, b.Context) })
	for batch := range slices.Chunk(r.open, batchSize) {
		results, err := r.machine.Translate(ctx, r.from, r.Locale, slices.Clone(batch))
		if len(results) > len(batch) || (err == nil && len(results) < len(batch)) {
			results, err = nil, fmt.Errorf("the translator gave %d results for %d segments", len(results), len(batch))
		}
		// What has been paid for is stored, even if the caller has given up.
		if err := r.keep(context.WithoutCancel(ctx), batch[:len(results)], results); err != nil {
			return err
		}
		if err != nil {
			return fmt.Errorf("galley: translate %s: %w", r.ref, err)
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// alike is what makes two segments one job for a machine.
func alike(seg Segment) Segment {
	seg.Key = ""
	return seg
}

// recall fills what the memory has, and notes the rest. It writes even if that is nothing, to learn
// whether it may before anything is paid for.
func (r *run) recall(ctx context.Context, j *job, o MachineOptions) error {
	r.MachineReport = MachineReport{Locale: j.Locale, Failed: map[string]error{}}
	r.from, r.open, r.waiting = j.policy.SourceLocale, nil, map[Segment][]Unit{}
	var wanted []int
	var texts []string
	for i, seg := range j.Segments {
		if u := j.Matched[i]; j.wanted(i) && (!o.KeepStale || u.Text == "" || u.Status == unit.Machine) {
			wanted, texts = append(wanted, i), append(texts, seg.Text)
		}
	}
	if len(wanted) == 0 || (j.direct() && !r.named) {
		return nil
	}
	memory, err := j.session.Recall(ctx, j.Locale, texts)
	if err != nil {
		return err
	}
	for _, i := range wanted {
		seg := segmentOf(j.Segments[i])
		if outcome, _ := refuse(seg, memory[seg.Text].Text); outcome == "" {
			u := unit.New(seg.Key, seg.Text, memory[seg.Text].Text, unit.Machine)
			u.Provider, r.Recalled = ProviderMemory, r.Recalled+1
			j.Put(i, u)
			continue
		}
		if r.waiting[alike(seg)] == nil {
			r.open = append(r.open, seg)
		}
		r.waiting[alike(seg)] = append(r.waiting[alike(seg)], j.unit(i))
	}
	return j.Save(ctx, j.placeholder())
}

func (r *run) keep(ctx context.Context, batch []Segment, results []Result) error {
	if len(batch) == 0 {
		return nil
	}
	op := operation{verb: "translate", write: true}
	for i, seg := range batch {
		if cost := results[i].Cost; math.IsNaN(cost) || math.IsInf(cost, 0) {
			results[i].Cost = 0
		}
		r.Cost += results[i].Cost
		for _, u := range r.waiting[alike(seg)] {
			op.keys = append(op.keys, u.Key)
		}
	}
	var translated int
	err := r.with(ctx, r.ref, op, func(ctx context.Context, j *job) error {
		translated = 0
		for i, seg := range batch {
			translated += r.place(j, seg, results[i])
		}
		return j.save(ctx)
	})
	if err == nil {
		r.Translated += translated
	}
	return err
}

// place gives a result to the units that wait for it, and counts them.
func (r *run) place(j *job, seg Segment, result Result) (placed int) {
	if result.Err == nil {
		_, result.Err = refuse(seg, result.Text)
	}
	for _, before := range r.waiting[alike(seg)] {
		u := unit.New(before.Key, seg.Text, result.Text, unit.Machine)
		u.Provider, u.Cost, result.Cost = result.Provider, result.Cost, 0
		switch i, found := j.index[before.Key]; {
		case result.Err != nil:
			r.Failed[before.Key] = result.Err
		case !found || j.unit(i).Token != before.Token:
			r.Failed[before.Key] = fault.Errorf(galley.ErrConflict, "it changed while it was being translated")
			j.Remember(u)
		default:
			j.Put(i, u)
			placed++
		}
	}
	return placed
}
