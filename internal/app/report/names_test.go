package report_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/cbamp/cbamp/internal/app/report"
)

func TestDifferences(t *testing.T) {
	assert.Equal(t, []string{"rho=0.1", "rho=0.2", "laplace"}, report.Differences([]string{"laplace:rho=0.1,scale=1", "laplace:rho=0.2,scale=1", "laplace:scale=1"}))
	assert.Equal(t, []string{"formula", "qam:order=4", "qam:order=16"}, report.Differences([]string{`formula:logp="-r",rho=0.1`, "qam:order=4,rho=1", "qam:order=16,rho=1"}))
}
