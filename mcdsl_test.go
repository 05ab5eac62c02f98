package mcdsl_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/testkit"
)

func TestCheckGivesTheTimelineOrTheFault(t *testing.T) {
	spec := testkit.Spec(t, testkit.Base, "product.events=[{dates: [6m], when: S > K, pay: 10, stop: true}]")
	timeline, err := mcdsl.Check(t.Context(), mcdsl.NewRegistry(), spec)
	if err != nil {
		t.Fatal(err)
	}
	if first := timeline.Dates[0]; first.Time != 0.5 || !slices.Equal(first.Does, []string{"pays 10 if S > K", "may end"}) || timeline.Steps != 2 {
		t.Errorf("the timeline is %+v", timeline)
	}
	_, err = mcdsl.Check(t.Context(), mcdsl.NewRegistry(), testkit.Spec(t, testkit.Base, "process.type=gmb"))
	if fault, ok := errors.AsType[*mcdsl.InputError](err); !ok || !strings.Contains(fault.Mend, "gbm") {
		t.Errorf("a slip gave %v", err)
	}
}

func TestAnOptionThatACallCannotServeIsRefused(t *testing.T) {
	reg, spec := mcdsl.NewRegistry(), testkit.Spec(t, testkit.Base)
	if _, err := mcdsl.Compare(t.Context(), reg, spec, mcdsl.WithGreeks()); err == nil {
		t.Error("Compare took Greeks")
	}
	if _, err := mcdsl.Price(t.Context(), reg, spec, mcdsl.WithRepeats(3)); err == nil {
		t.Error("Price took repeats")
	}
}
