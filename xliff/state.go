package xliff

import (
	"slices"
	"strings"
)

var stateOrder = []State{StateInitial, StateTranslated, StateReviewed, StateFinal}

// parseState takes the values of either version, since tools mix them up, and
// those of Trados. It is for a segment that has a target, which is translated
// unless the file says otherwise.
func parseState(value string) State {
	switch value {
	case "initial", "new", "needs-translation", "Draft", "RejectedTranslation":
		return StateInitial
	case "reviewed", "signed-off", "ApprovedTranslation":
		return StateReviewed
	case "final", "ApprovedSignOff":
		return StateFinal
	}
	return StateTranslated
}

// lower returns the less advanced of two states, of which the first may be unset.
func lower(a, b State) State {
	if a == "" || slices.Index(stateOrder, b) < slices.Index(stateOrder, a) {
		return b
	}
	return a
}

// saysMachine recognises a subState, a state-qualifier or a Trados origin that
// names machine translation, such as leveraged-mt.
func saysMachine(value string) bool {
	for word := range strings.FieldsFuncSeq(strings.ToLower(value), func(c rune) bool { return c < 'a' || c > 'z' }) {
		if word == "machine" || word == "mt" || word == "nmt" {
			return true
		}
	}
	return false
}

// settle makes the marks of a unit agree with its target.
func (u *Unit) settle() {
	switch {
	case u.Target == "":
		u.State, u.Machine, u.Partial = StateInitial, false, false
	case u.Partial:
		u.State = StateInitial
	case u.State == "":
		u.State = StateTranslated
	}
}
