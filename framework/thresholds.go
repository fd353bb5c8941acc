package framework

// This file holds the thresholds by which Auto chooses, each with its reason.

// budget limits the operations in an iteration of full EP.
type budget struct{ cheapWork, maxWork float64 }

// usualBudget takes full EP to be as good as free up to about 250×500, and worth waiting for up to 750×2000.
var usualBudget = budget{3e8, 1e10}

// The choice of method.
const (
	// AMP is derived for large matrices, and errs on those with a side below this.
	smallSide = 50

	// A is wide if M/N is below this. Nearer to square, AMP is slow to settle even on a random matrix.
	widestRate = 0.9

	// mostImbalance is the spread of column powers above which a rotation is balanced.
	mostImbalance = 10

	// An operator that is not stored dense is copied up to so many entries: at once if a
	// side is small, and for a rotation after trouble.
	mostSmallCopy = 1 << 16
	mostDensified = 1 << 24

	// restartDamping is where a fresh start begins, since less has failed already.
	restartDamping = 0.6
)

// The starts of one method.
const (
	// Full EP gets so many where it is cheap. Elsewhere it gets the two that can confirm each
	// other, and slowIterations at its limit of work.
	cheapStarts    = 6
	slowStarts     = 2
	slowIterations = 60

	// leastStartWeight leaves out of the variances a start that is clearly less likely than the best.
	leastStartWeight = 0.02

	// The linear estimate counts for illPosedBonus more with each measurement that it spends, if that is under
	// illPosedShare of them, and it still leaves under illPosedUnexplained of y. A smooth x then
	// gives the y that a few spikes would, and the evidence favours the spikes for being few.
	illPosedBonus       = 3
	illPosedShare       = 1.0 / 3
	illPosedUnexplained = 0.1

	// Starts are scattered if they lie scatteredDistance as far from the best as the linear estimate does.
	// That then takes its place, unless it trails by scatteredEvidence for each row.
	scatteredDistance = 0.85
	scatteredEvidence = 1

	// A linear estimate that leaves under tellingUncertain of x unknown can show a prior to be wrong.
	tellingUncertain = 0.25

	// decidingEvidence is the lead by which a model displaces one that was named, or is simpler.
	decidingEvidence = 3

	// A search for the phases is made so many times at most. It has found them if it leaves
	// foundUnexplained of y, or if two starts agree and leave foundUncertain of x.
	blindStarts      = 8
	foundUnexplained = 0.1
	foundUncertain   = 0.5
)

// Learned means.
const (
	// meanEvidence is how many standard errors an estimate must lie from what the default prior gives.
	meanEvidence = 3

	// A mean is tried if it has dominantMean of x's power, or if poorEstimate of that stays unknown.
	dominantMean = 0.25
	poorEstimate = 0.01

	// meansGain is the share of the prediction error that learned means may leave, to be kept.
	meansGain = 0.9
)

// An intercept that was not asked for.
const (
	// It is tried if the mean of y lies meanEvidence standard errors from 0, and leastUnexplained
	// of y's variance is not predicted. It is advised if it leaves interceptGain of that.
	leastUnexplained   = 0.02
	interceptGain      = 0.25
	fewestForIntercept = 16 // rows, below which one more unknown fits by chance
)

// The choice of model.
const (
	// Neighbours' powers are correlated by these many standard errors: enough to try
	// coupled models, and enough to take one unless it predicts clearly worse.
	someClustering   = 2.5
	strongClustering = 5

	// Leads in the held-out error, in standard errors. One decides between a coupled model and
	// the separable one. The other rules a coupled model out; those that remain are averaged.
	decidingLead = 1.5
	clearLead    = 2

	// leastUncertainShare is the share of the variance that must lie in entries which may be
	// zero or not, for any knowledge of where x is large to be worth a trial.
	leastUncertainShare = 0.25

	// trialIterations bounds a separable trial, which starts with what has been learned.
	trialIterations = 40

	// mostChained is the most entries for which the Markov chain, the slowest model, is tried.
	mostChained = 1 << 18

	// Below leastCoverage of the spectrum, held-out samples say too little of the rest to
	// choose a model by; below wholeCoverage, the variances miss some of the error.
	leastCoverage = 0.5
	wholeCoverage = 0.9

	// A shorter window has too few samples to learn from.
	shortestWindow = 32
)

// Sampling.
const (
	// Two columns resemble each other from this cosine up. So many of the strongest are compared with the rest.
	lookalikeCosine = 0.8
	comparedColumns = 4

	// Sampling reaches problems on which full EP would take so many times its limit of work.
	samplingReach = 30

	// x is not sparse if it has this many non-zero entries for each measurement.
	densestSampled = 0.5

	// A chain may do the work of so many iterations of full EP, within bounds of about a second and ten.
	samplingWorkRatio  = 10
	leastSamplingWork  = 2e8
	mostSamplingWork   = 3e9
	mostSamplingRounds = 24

	// The sampling error, as a share of the variance, that ends the run, and that passes without a warning.
	samplingAim       = 0.03
	mostSamplingError = 0.25

	// samplingAllowance is how far the sampler's evidence may lie behind that of a sparse estimate by EP.
	samplingAllowance = 5
)

// standardizedImbalance is the ratio of column powers above which the columns may well be in unlike units.
const standardizedImbalance = 100

// A finer grid.
const (
	// It is tried for so many samples, of a record that is not longer than this.
	fewestOffGrid  = 24
	mostOffGrid    = 512
	longestOffGrid = 1024

	// A trial that needs more lines is given up: that is a decay or a cluster, and slow to sample.
	mostLines = 28

	// A line leaks this share of its power into a neighbour if it lies a twentieth of a step off the grid.
	leastLeak = 2e-3

	// The trial is on a coarser grid than the answer, to save time. It must leave offGridGain of the held-out error.
	trialOversampling = 4
	autoOversampling  = 8
	offGridGain       = 0.5
)
