"""Each paper's central claims, from its abstract and main figures, with where it makes them."""

CENTRAL = {
    "sprt": {
        "Gaze measures tell good searchers from poor": "fig. 1",
        "Longer fixations help": "fig. 5D",
        "More varied saccades hurt": "fig. 5E",
        "Its saccades' amplitudes and turns are like people's": "fig. 6A",
        "It finds the same scenes hard as people": "fig. 6B",
        "The control models are further from people": "fig. 6C",
        "Its amplitudes are nearer to people's than those of saliency alone": "fig. 7A",
        "Its saccades among clusters are more like people's than those of saliency alone": "fig. 7D",
    },
    "strnn": {
        "It learns faster than a fully connected network": "fig. 1E",
        "It needs far fewer connections": "fig. 1F",
        "It holds a pattern in a stable subspace": "fig. 2",
        "It marks a disappearance only with global inhibition": "fig. 4",
        "Dynamic stimuli drive it more than a static one": "fig. 5E",
        "A strong stimulus suppresses a weak one, and not the reverse": "fig. 5H",
        "Microstimulation improves detection, and lessens false alarms": "fig. 6",
        "Its maps predict people's fixations better than learned saliency": "fig. 8",
    },
    "relevance": {
        "It predicts people's votes on obstacles better than two heuristics": "table 3",
        "Which objects are relevant follows the player's abilities": "fig. 28",
        "Enclosed enemies are less relevant than reachable ones": "fig. 28F",
        "People's attention follows those differences": "fig. 28",
        "Attention rises with relevance in each kind of object": "fig. 29",
        "It improves a model of bottom-up and top-down saliency": "fig. 31",
    },
    "conflict": {
        "Each of two rival neurons learns an input of its own, and keeps it": "fig. 9",
        "Paired border cells learn feedback from opposite sides": "fig. 11",
        "It assigns the borders of new shapes, at any place and angle": "fig. 13",
        "Feedback corrects borders that are locally ambiguous": "fig. 13",
        "The whole rule beats each of its parts alone": "fig. 14",
        "Its orientation map has a pinwheel density near pi": "fig. 16A",
        "Its map withstands more noise than Hebbian learning's": "fig. 16B",
        "Its map settles sooner than Hebbian learning's": "fig. 16C",
    },
}
