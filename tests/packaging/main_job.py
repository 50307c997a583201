"""What most users do, in the working folder. It calls on each dependency, and needs no test tool."""

import mortbridge as mb

if __name__ == "__main__":
    example = mb.example().select(sex="male", ages=(60, 100), years=(2000, 2019))
    example.select(causes=example.causes[:2]).to_csv("deaths.csv")
    data = mb.read("deaths.csv")
    data.to_rds("deaths.rds")
    data.to_frame().assign(exposure=data.to_frame("exposure")["exposure"]).to_excel(
        "deaths.xlsx", index=False
    )
    for name in ("deaths.rds", "deaths.xlsx"):
        assert mb.read(name)["deaths"].sum() == data["deaths"].sum()

    fit = mb.fit(data, "lc", workers=2)
    results = {
        "fit": fit,
        "forecast": mb.forecast(fit, 10, paths=50, seed=1),
        "arima": mb.forecast(fit, 10, period_model="arima", paths=50, seed=1),
        "breaks": mb.coding_breaks(data, [2010]),
        "smooth": mb.fit(data.total(), "pci", smooth=True),
        "life_table": mb.life_table(data),
    }
    for name, result in results.items():
        result.save(f"{name}.nc")
        assert mb.load(f"{name}.nc").dataset.equals(result.dataset)
    results["forecast"].plot(data=data).savefig("forecast.png")
    fit.to_excel("fit.xlsx")
