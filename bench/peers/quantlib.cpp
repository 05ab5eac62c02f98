// QuantLib's Monte Carlo engines on the four yardstick workloads, one thread.
// Prints one JSON line per workload.
#include <ql/quantlib.hpp>
#include <chrono>
#include <cstdio>
using namespace QuantLib;

static const Date today(1, January, 2027);
static const DayCounter dc = Actual365Fixed();

static Handle<YieldTermStructure> flat(double r, const DayCounter& d = dc) {
    return Handle<YieldTermStructure>(ext::make_shared<FlatForward>(today, r, d));
}
static Handle<Quote> quote(double s) { return Handle<Quote>(ext::make_shared<SimpleQuote>(s)); }
static ext::shared_ptr<BlackScholesMertonProcess> gbm(double s, double r, double q, double vol,
                                                      const DayCounter& d = dc) {
    return ext::make_shared<BlackScholesMertonProcess>(
        quote(s), flat(q, d), flat(r, d),
        Handle<BlackVolTermStructure>(ext::make_shared<BlackConstantVol>(today, NullCalendar(), vol, d)));
}
static void report(const char* name, Instrument& option, long paths) {
    auto start = std::chrono::steady_clock::now();
    double price = option.NPV();
    double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    std::printf("{\"peer\":\"quantlib\",\"workload\":\"%s\",\"paths\":%ld,\"seconds\":%.6f,"
                "\"price\":%.6f,\"stderr\":%.6f}\n", name, paths, seconds, price, option.errorEstimate());
}

int main() {
    Settings::instance().evaluationDate() = today;
    auto year = ext::make_shared<EuropeanExercise>(today + 365);
    auto call = ext::make_shared<PlainVanillaPayoff>(Option::Call, 100);

    std::vector<Date> fixings;
    for (int i = 1; i <= 365; i++) fixings.push_back(today + i);
    for (bool controlled : {false, true}) {
        DiscreteAveragingAsianOption asian(Average::Arithmetic, 0.0, 0, fixings, call, year);
        asian.setPricingEngine(MakeMCDiscreteArithmeticAPEngine<PseudoRandom>(gbm(100, .05, 0, .2))
            .withBrownianBridge(false).withControlVariate(controlled).withSamples(20000).withSeed(1));
        report(controlled ? "asian-control" : "asian", asian, 20000);
    }

    VanillaOption european(call, year);
    european.setPricingEngine(MakeMCEuropeanHestonEngine<PseudoRandom>(ext::make_shared<HestonProcess>(
        flat(0), flat(0), quote(100), .04, 1.5, .15, .5, -.6, HestonProcess::QuadraticExponentialMartingale))
        .withSteps(100).withSamples(40000).withSeed(1));
    report("heston", european, 40000);

    Matrix corr(5, 5, .5);
    for (int i = 0; i < 5; i++) corr[i][i] = 1;
    std::vector<ext::shared_ptr<StochasticProcess1D>> assets(5, gbm(100, .05, 0, .2));
    BasketOption rainbow(ext::make_shared<MaxBasketPayoff>(call), year);
    rainbow.setPricingEngine(MakeMCEuropeanBasketEngine<PseudoRandom>(
        ext::make_shared<StochasticProcessArray>(assets, corr)).withSteps(1).withSamples(500000).withSeed(1));
    report("rainbow", rainbow, 500000);

    VanillaOption put(ext::make_shared<PlainVanillaPayoff>(Option::Put, 40),
                      ext::make_shared<AmericanExercise>(today, today + 365));
    put.setPricingEngine(MakeMCAmericanEngine<PseudoRandom>(gbm(36, .06, 0, .2)).withSteps(50)
        .withPolynomialOrder(3).withCalibrationSamples(32768).withSamples(131072).withSeed(1));
    report("lsm", put, 131072);
}
