// Package compare measures spike trains and sets them against a prediction.
//
// [Analyze] turns a recording into [Statistics]: for each population the rate,
// its spread across neurons, the timescale τ_c, S(0)/ν, the CV and five
// curves. Each comes with a standard error and a 95% interval, and none uses a
// model. [Pool] joins the statistics of several networks, and takes its errors
// from the scatter between them. [Compare] gives a [Check] for each number and
// curve that the theory predicts, with one of three verdicts: the 95% interval
// of the difference lies inside the tolerance, outside it, or across its edge.
//
// Times are in seconds and rates in hertz, unless a name says otherwise. A
// number that is undefined is NaN, and null in JSON.
package compare
