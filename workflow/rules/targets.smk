# A target for each study and each figure, unless a rule already has its name.

for target, files in WORK.targets.items():
    if not workflow.is_rule(target):

        rule:
            name:
                target
            input:
                files,
