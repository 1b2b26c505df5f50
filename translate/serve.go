package translate

import (
	"cmp"
	"context"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/rules/segment"
	"github.com/galley/galley/internal/rules/unit"
	"github.com/galley/galley/internal/text/locale"
)

// PseudoLocale is the locale in which each translatable text is its key, for editing in context.
const PseudoLocale = "qps-Keys"

// maxLanguages bounds what a reader's header can make Serve look for.
const maxLanguages = 16

// Served is what a reader gets.
type Served struct {
	galley.Snapshot
	// Locale is the one that was found, in full for the source too.
	Locale string
	// Stale says that a page's source has changed since this was made from it.
	Stale bool
}

// Serve returns what is live in the first of a reader's languages that has anything, in one query.
// Each language is a tag or a whole Accept-Language header, and what cannot be read is skipped. It
// tries ref's Locale first if that is set, follows fr-CA with fr, and ends with the source. It gives
// [galley.ErrNotFound] if none of those is live.
func (s *Service) Serve(ctx context.Context, ref galley.Ref, languages ...string) (Served, error) {
	policy, _ := s.st.Collection(ref.Collection)
	order := preferred(append([]string{ref.Locale}, languages...), policy)
	refs := make([]galley.Ref, len(order))
	for i, tag := range order {
		refs[i] = ref
		refs[i].Locale = tag
	}
	found, err := s.st.Snapshots().LiveMany(ctx, refs)
	if err != nil {
		return Served{}, err
	}
	if len(found) == 0 {
		return Served{}, fault.Errorf(galley.ErrNotFound, "galley: serve %.200s: nothing is published there", ref)
	}
	served := Served{Snapshot: found[0], Locale: cmp.Or(found[0].Ref.Locale, policy.SourceLocale)}
	i := slices.IndexFunc(found, func(s galley.Snapshot) bool { return s.Ref.Locale == "" })
	if i >= 0 && order[0] == PseudoLocale {
		return s.pseudo(found[i], policy)
	}
	served.Stale = i > 0 && served.SourceChecksum != "" && served.SourceChecksum != found[i].Checksum
	return served, nil
}

// preferred returns the locales to look in, in order. The source is among them.
func preferred(languages []string, policy galley.Collection) (order []string) {
	add := func(tag string) {
		// Cutting a tag short may leave what is none: the x of x-pirate.
		if tag, err := locale.Normalize(tag); err == nil && !slices.Contains(order, tag) && len(order) < maxLanguages {
			order = append(order, tag)
		}
	}
	for _, header := range languages {
		for _, tag := range accepted(header) {
			for ; strings.Contains(tag, "-"); tag = tag[:strings.LastIndex(tag, "-")] {
				add(tag)
			}
			add(tag)
			for _, enabled := range append([]string{policy.SourceLocale}, policy.Locales...) { // fr-CA is better than nothing for fr
				if strings.HasPrefix(enabled, tag+"-") {
					add(enabled)
				}
			}
		}
	}
	if !slices.Contains(order, policy.SourceLocale) {
		order = append(order, policy.SourceLocale)
	}
	return order
}

// accepted returns the tags of an Accept-Language header, the best first.
func accepted(header string) (tags []string) {
	quality := map[string]float64{}
	for item := range strings.SplitSeq(header[:min(len(header), 1000)], ",") {
		tag, parameter, _ := strings.Cut(item, ";")
		q := 1.0
		if value, given := strings.CutPrefix(strings.ToLower(strings.TrimSpace(parameter)), "q="); given {
			q, _ = strconv.ParseFloat(value, 64) // what is not a number is 0
		}
		if tag, err := locale.Normalize(strings.TrimSpace(tag)); err == nil && q > 0 {
			tags, quality[tag] = append(tags, tag), q
		}
	}
	slices.SortStableFunc(tags, func(a, b string) int { return cmp.Compare(quality[b], quality[a]) })
	return tags
}

func (s *Service) pseudo(source galley.Snapshot, policy galley.Collection) (served Served, err error) {
	served, keys := Served{Snapshot: source, Locale: PseudoLocale}, map[string]string{}
	served.Checksum = hex.EncodeToString(unit.Sum(source.Checksum, PseudoLocale))
	if policy.Catalog {
		err = source.Decode(&keys)
		for key := range keys {
			keys[key] = key
		}
		if err == nil {
			served.Content, err = json.Marshal(keys)
		}
		return served, err
	}
	found, err := s.schemas[policy.Name].locate(source.Ref, source.Content)
	if err != nil {
		return Served{}, fmt.Errorf("galley: serve %s: %w", source.Ref, err)
	}
	for _, seg := range found {
		keys[seg.Key] = seg.Key
	}
	served.Content, err = segment.Inject(source.Content, found, keys)
	return served, err
}

func normalLocale(tag string) (string, error) {
	tag, err := locale.Normalize(tag)
	if err != nil {
		return "", fault.Errorf(galley.ErrInvalid, "%w", err)
	}
	return tag, nil
}
