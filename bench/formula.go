package main

import (
	"fmt"
	"os/exec"
	"slices"
	"time"
)

// formula times what a user does with a new prior: check it, predict its error, and solve with its parameters learned.
func formula(t *table) {
	n := pick(t, 1000, 100)
	minute := t.side("a minute", func() (float64, error) { return 60e3, nil })
	cases := []struct {
		where, logp, given, learned string
		isReal                      bool
	}{
		{"radial", "-(r/s)^p", "s=1,p=1.5", "s=learn,p=learn", false},
		{"on the line", "-abs((x-m)/s)^p", "m=0.5,s=1,p=1.5", "m=learn,s=learn,p=learn", true},
		{"on the plane", "-r/s+k*cos(phase)", "s=1,k=2", "s=learn,k=learn", false},
	}
	for _, c := range cases[:pick(t, len(cases), 1)] {
		spec := func(values string) string { return fmt.Sprintf("formula:logp=%q,%s", c.logp, values) }
		learned := spec(c.learned + ",rho=learn")
		commands := [][]string{
			{"prior", "check", "--prior", learned},
			{"predict", "--prior", spec(c.given + ",rho=0.1"), "--alpha", "0.5", "--noise", fmt.Sprint(noise), "--iterations", fmt.Sprint(pick(t, 20, 1))},
			slices.Concat([]string{"solve"}, t.draw(shape{n: n, realA: c.isReal, realX: c.isReal}), []string{"--prior", learned}),
		}
		ours := t.side("", func() (float64, error) {
			start := time.Now()
			for _, args := range commands {
				if _, err := output(exec.Command(t.ampctl, args...)); err != nil {
					return 0, err
				}
			}
			return milliseconds(start), nil
		})
		t.add(row{work: fmt.Sprintf("check, predict and solve a formula, %s, N = %d", c.where, n), ofTime: true, ours: ours, baseline: minute})
	}
}
