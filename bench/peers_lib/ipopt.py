"""The options of IPOPT, which CasADi and YAPSS share."""

from document import Document


def ipopt_options(settings: Document, warm: bool) -> Document:
    options = {
        "print_level": 0,
        "sb": "yes",
        "max_iter": settings.get("steps", 1000),
        "tol": settings["tolerance"],
        "constr_viol_tol": settings["tolerance"],
        "compl_inf_tol": settings["tolerance"],
        "bound_relax_factor": 0.0,
        "mu_strategy": settings["barrier"],
        "mu_init": settings["warm_barrier" if warm else "first_barrier"],
        "constr_mult_init_max": 1e8,  # multipliers grow with the cost's weight
        "mumps_pivot_order": settings["ordering"],
        "mumps_mem_percent": 50,
        "fast_step_computation": "yes",
    }
    if not settings["mumps_scales"]:
        options |= {"mumps_permuting_scaling": 0, "mumps_scaling": 0}
    if warm:
        options |= {"bound_push": 1e-4, "bound_frac": 1e-4}
    return options
